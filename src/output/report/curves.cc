#include "spoc/output/report/curves.h"

namespace spoc {

std::vector<std::array<double, 2>> take_curve(const MeshLevel& mesh, const double* values) {
  constexpr std::size_t n_parts = 399;
  const Extent extent = mesh.extent();
  // By part: the number of nodes, and the sums of their places and values
  std::vector<double> sums(3 * (n_parts + 1));
  for (LocalIndex i = 0; i < mesh.nodes->n_owned(); ++i) {
    const double x = mesh.points[i][0];
    const double share = (x - extent.low[0]) / (extent.high[0] - extent.low[0]);
    double* const part = &sums[3 * static_cast<std::size_t>(n_parts * share)];
    part[0] += 1;
    part[1] += x;
    part[2] += values[i];
  }
  mesh.nodes->comm().sum_in_place(sums.data(), sums.size());
  std::vector<std::array<double, 2>> curve;
  for (std::size_t k = 0; k < sums.size(); k += 3)
    if (sums[k] > 0) curve.push_back({sums[k + 1] / sums[k], sums[k + 2] / sums[k]});
  return curve;
}

}  // namespace spoc
