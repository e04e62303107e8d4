#include "spoc/physics/assembly/exact_errors.h"

namespace spoc {
namespace {

/// `for_each_part(add)` calls `add(table)` for the cells or faces of this rank.
template <class ForEachPart>
double error_over(const Vector& v, const Field& exact, const MeshLevel& mesh,
                  const TimeSettings& time, ForEachPart for_each_part) {
  v.update_ghosts();
  const bool is_by_cell = v.shared_layout() == mesh.cells;
  double sum = 0;
  const auto add = [&](const ShapeTable& table) {
    for (int step = 0; step < v.steps(); ++step)
      for (std::size_t q = 0; q < table.n_points(); ++q) {
        const double value =
            is_by_cell ? v.step(step)[table.cell] : table.value_at(q, v.step(step));
        const double error = value - exact.finite_at(table.places[q], time.time_of(step));
        sum += table.weights[q] * error * error;
      }
  };
  v.comm().agree_on<InputError>([&] { for_each_part(add); });
  return std::sqrt(time.step_length() * v.comm().sum(sum));
}

}  // namespace

double l2_error(const Vector& v, const Field& exact, const Space& space, const TimeSettings& time) {
  return error_over(v, exact, space.mesh(), time, [&](const auto& add) {
    space.for_each_cell(
        Space::Rule::errors, [](LocalIndex) { return true; }, add);
  });
}

double control_error(const Vector& u, const Field& exact, const ProblemSettings& settings,
                     const MeshLabels& labels, const Space& space) {
  const Region region(settings.control_region, labels.cells);
  const auto is_in_region = [&](LocalIndex cell) { return region.contains(space.mesh(), cell); };
  const auto conditions = settings.equation.conditions(labels);
  return error_over(u, exact, space.mesh(), settings.time, [&](const auto& add) {
    if (!settings.has_boundary_control())
      return space.for_each_cell(Space::Rule::errors, is_in_region, add);
    space.for_each_face(
        Space::Rule::errors,
        [&](const BoundaryFace& face) {
          return conditions[face.tag].is_controlled && is_in_region(face.cell);
        },
        [&](const BoundaryFace&, const ShapeTable& table) { add(table); });
  });
}

}  // namespace spoc
