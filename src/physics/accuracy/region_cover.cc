#include "spoc/physics/accuracy/region_cover.h"

#include "spoc/physics/elements/data_rule.h"

namespace spoc {

Field indicator_of(const Field& expression) {
  Field indicator = expression;
  indicator.value = [expression](const Point& place, double) {
    return expression(place, 0) > 0 ? 1.0 : 0.0;
  };
  if (expression.enclosure)
    indicator.enclosure = [expression](const Piece& piece) {
      const Enclosure values = expression.over(piece);
      return Enclosure::rough(values.low > 0 ? 1 : 0, values.high > 0 ? 1 : 0);
    };
  return indicator;
}

RegionCover::RegionCover(const Region& region, const MeshLevel& mesh)
    : inner(mesh.cells->n_local()), outer(inner.size()) {
  const Field* const expression = region.expression();
  for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
    if (expression == nullptr) {
      inner[cell] = outer[cell] = region.contains(Point{}, mesh.cell_tags[cell]);
      continue;
    }
    const Enclosure values =
        expression->over(piece_of(mesh.reference, mesh.corners(cell), DataRule::whole_cell, 0));
    inner[cell] = values.low > 0;
    outer[cell] = values.high > 0;
  }
  cuts_cells = mesh.cells->comm().any(inner != outer);
}

}  // namespace spoc
