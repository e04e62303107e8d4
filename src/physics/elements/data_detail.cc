#include "spoc/physics/elements/data_detail.h"

#include "spoc/physics/elements/data_rule.h"

namespace spoc {
namespace {

/// The term of order 2 falls with the square of the size. A simplex's centre is off its box's.
bool is_plain(const Field& field, const CellRun& run, double time, double distance) {
  const Extent& extent = run.extent;
  const Enclosure whole = field.over(Piece::between(extent.low, extent.high, time));
  double share = 0;
  for (int d = 0; d < 3; ++d)
    if (run.largest_size[d] > 0)
      share = std::max(share, 1.5 * run.largest_size[d] / (extent.high[d] - extent.low[d]));
  return std::min({whole.width() / 2, whole.terms[1] * share, whole.terms[2] * share * share}) <=
         distance;
}

}  // namespace

std::vector<LocalIndex> cells_with_detail(const Field& field, const MeshLevel& mesh, double time,
                                          double distance) {
  std::vector<LocalIndex> found;
  if (!field.varies_in_space || !field.enclosure) return found;
  for (const CellRun& run : mesh.cell_runs()) {
    if (is_plain(field, run, time, distance)) continue;
    for (LocalIndex cell = run.first; cell < run.end; ++cell) {
      const Enclosure own =
          field.over(piece_of(mesh.reference, mesh.corners(cell), DataRule::whole_cell, time));
      if (!(own.distance_from_degree(1) <=
            distance + (own.is_finite() ? 1e-12 * own.magnitude() : 0)))
        found.push_back(cell);
    }
  }
  return found;
}

}  // namespace spoc
