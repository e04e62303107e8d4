#include "spoc/output/report/curves.h"

#include <fmt/format.h>

namespace spoc {

std::vector<Chart> take_curves(const MeshLevel& mesh, const std::vector<NamedField>& fields,
                               const std::vector<int>& steps, const std::vector<double>& times) {
  constexpr std::size_t n_parts = 399;
  const Vector x = make_vector(Vector(mesh.nodes, 1),
                               [&](std::size_t k, std::size_t) { return mesh.points[k][0]; });
  const std::array<double, 2> ends = value_range(x);
  const auto sums_by_part = [&](const double* values) {
    std::vector<double> sums(n_parts + 1);
    for (LocalIndex i = 0; i < x.n_owned(); ++i)
      sums[static_cast<std::size_t>(n_parts * (x[i] - ends[0]) / (ends[1] - ends[0]))] += values[i];
    x.comm().sum_in_place(sums.data(), sums.size());
    return sums;
  };
  const std::vector<double> counts = sums_by_part(Vector(mesh.nodes, 1, 1).step(0));
  const std::vector<double> places = sums_by_part(x.step(0));

  std::vector<Chart> charts;
  for (const NamedField& field : fields) {
    charts.push_back({field.name, {{{"x", false}, {"", false}}}, {}});
    for (std::size_t frame = 0; frame < steps.size(); ++frame) {
      Chart::Series curve{fmt::format("t = {:.4g}", times[frame]), {}};
      const std::vector<double> sums = sums_by_part(field.values->step(steps[frame]));
      for (std::size_t part = 0; part <= n_parts; ++part)
        if (counts[part] > 0)
          curve.points.push_back({places[part] / counts[part], sums[part] / counts[part]});
      charts.back().series.push_back(std::move(curve));
    }
  }
  return charts;
}

}  // namespace spoc
