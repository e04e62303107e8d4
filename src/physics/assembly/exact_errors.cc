#include "spoc/physics/assembly/exact_errors.h"

#include "spoc/physics/elements/quadrature.h"

namespace spoc {
namespace {

constexpr int points_per_direction = 4;

/// `for_each_part(add)` calls `add(cell, points)` for the parts of this rank.
template <class ForEachPart>
double error_over(const Vector& v, const Field& exact, const MeshLevel& mesh,
                  const TimeSettings& time, ForEachPart for_each_part) {
  v.update_ghosts();
  double sum = 0;
  const auto add = [&](LocalIndex cell, const std::vector<QuadraturePoint>& points) {
    for (int step = 0; step < v.steps(); ++step) {
      CornerWeights corners{};
      if (v.shared_layout() == mesh.cells)
        corners.fill(v.step(step)[cell]);
      else
        corners = mesh.at_corners(cell, v.step(step));
      for (const QuadraturePoint& point : points) {
        double error = -exact.finite_at(point.place, time.time_of(step));
        for (int c = 0; c < mesh.n_corners(); ++c) error += corners[c] * point.values[c];
        sum += point.weight * error * error;
      }
    }
  };
  v.comm().agree_on<InputError>([&] { for_each_part(add); });
  return std::sqrt(time.step_length() * v.comm().sum(sum));
}

template <class IsMeant>
double error_in_cells(const Vector& v, const Field& exact, const MeshLevel& mesh,
                      const TimeSettings& time, IsMeant is_meant) {
  Quadrature quadrature(mesh, points_per_direction);
  return error_over(v, exact, mesh, time, [&](const auto& add) {
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
      if (!is_meant(cell)) continue;
      quadrature.move_to(mesh.corners(cell));
      add(cell, quadrature.points());
    }
  });
}

}  // namespace

double l2_error(const Vector& v, const Field& exact, const MeshLevel& mesh,
                const TimeSettings& time) {
  return error_in_cells(v, exact, mesh, time, [](LocalIndex) { return true; });
}

double control_error(const Vector& u, const Field& exact, const ProblemSettings& settings,
                     const MeshHierarchy& meshes) {
  const MeshLevel& mesh = meshes.finest();
  const Region region(settings.control_region, meshes.labels.cells);
  const auto is_in_region = [&](LocalIndex cell) {
    return region.is_everywhere() || region.contains(mesh.centre(cell), mesh.cell_tags[cell]);
  };
  if (!settings.has_boundary_control())
    return error_in_cells(u, exact, mesh, settings.time, is_in_region);
  const auto conditions = resolve(settings.equation.boundary, meshes.labels.boundaries);
  Quadrature quadrature(mesh, points_per_direction);
  return error_over(u, exact, mesh, settings.time, [&](const auto& add) {
    for (const BoundaryFace& face : mesh.boundary)
      if (face.cell < mesh.cells->n_owned() && conditions[face.tag].is_controlled &&
          is_in_region(face.cell))
        add(face.cell, quadrature.face_points(mesh.corners(face.cell), face.side));
  });
}

}  // namespace spoc
