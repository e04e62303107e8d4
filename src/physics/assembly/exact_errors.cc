#include "spoc/physics/assembly/exact_errors.h"

#include <algorithm>
#include <cmath>

#include "spoc/base/error.h"
#include "spoc/mesh/region.h"

namespace spoc {
namespace {

bool any_cell(LocalIndex /*cell*/) { return true; }

/// `for_each_part(add)` calls `add(table)` for the cells or faces of this rank.
template <class ForEachPart>
ErrorNorms errors_over(const Vector& v, const Field& exact, const MeshLevel& mesh,
                       const TimeSettings& time, bool includes_nodes, ForEachPart for_each_part) {
  v.update_ghosts();
  const bool is_by_cell = v.shared_layout() == mesh.cells;
  std::vector<bool> is_done(includes_nodes && !is_by_cell ? mesh.nodes->n_local() : 0);
  double sum = 0;
  double largest = 0;
  const auto error_at = [&](double value, const Point& place, int step) {
    const double error = std::abs(value - exact.finite_at(place, time.time_of(step)));
    largest = std::max(largest, error);
    return error;
  };
  const auto add = [&](const ShapeTable& table) {
    for (int step = 0; step < v.steps(); ++step)
      for (std::size_t q = 0; q < table.n_points(); ++q) {
        const double value =
            is_by_cell ? v.step(step)[table.cell] : table.value_at(q, v.step(step));
        sum += table.weights[q] * square(error_at(value, table.places[q], step));
      }
    // A face's table lists the nodes of its cell.
    for (std::size_t i = 0; !is_done.empty() && i < table.nodes.size(); ++i) {
      const LocalIndex node = table.nodes[i];
      if (is_done[node] || std::abs(table.values[table.entry(0, i)]) < 1e-12) continue;
      is_done[node] = true;
      // A singular solution may have no value at a node.
      for (int step = 0; step < v.steps(); ++step)
        if (const double error = v.step(step)[node] - exact(mesh.points[node], time.time_of(step));
            std::isfinite(error))
          largest = std::max(largest, std::abs(error));
    }
  };
  v.comm().agree_on<InputError>([&] { for_each_part(add); });
  return {std::sqrt(time.step_length() * v.comm().sum(sum)), v.comm().max(largest)};
}

double longest_edge(const ReferenceCell& reference, const Corners& corners) {
  double longest = 0;
  for (int b = 1; b < reference.n_corners(); ++b)
    for (int a = 0; a < b; ++a)
      if (const int differing = a ^ b; reference.is_simplex || (differing & (differing - 1)) == 0)
        longest = std::max(longest, length_of(from_to(corners[a], corners[b])));
  return longest;
}

}  // namespace

ErrorNorms field_errors(const Vector& v, const Field& exact, const Space& space,
                        const TimeSettings& time, bool includes_nodes) {
  return errors_over(v, exact, space.mesh(), time, includes_nodes, [&](const auto& add) {
    space.for_each_cell(Space::Rule::errors, any_cell, add);
  });
}

ErrorNorms control_errors(const Vector& u, const Field& exact, const ProblemSettings& settings,
                          const MeshLabels& labels, const Space& space, bool includes_nodes) {
  const Region region(settings.control_region, labels.cells);
  const auto is_in_region = [&](LocalIndex cell) { return region.contains(space.mesh(), cell); };
  const auto conditions = settings.equation.conditions(labels);
  return errors_over(u, exact, space.mesh(), settings.time, includes_nodes, [&](const auto& add) {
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

// The rule of the matrices is exact for the square of the error's leading term.
double gradient_error(const Vector& v, const Field& exact, const Space& space,
                      const TimeSettings& time) {
  constexpr double share_of_cell = 1e-3;
  const MeshLevel& mesh = space.mesh();
  v.update_ghosts();
  double sum = 0;
  const auto add = [&](const ShapeTable& table) {
    for (std::size_t q = 0; q < table.n_points(); ++q) {
      double steepest = 0;
      for (std::size_t i = 0; i < table.nodes.size(); ++i)
        steepest = std::max(steepest, length_of(table.gradients[table.entry(q, i)]));
      const double reach = share_of_cell / steepest;
      for (int step = 0; step < v.steps(); ++step) {
        const Point gradient = table.gradient_at(q, v.step(step));
        for (int d = 0; d < mesh.dimension(); ++d) {
          const auto beside = [&](double offset) {
            Point place = table.places[q];
            place[d] += offset;
            return exact.finite_at(place, time.time_of(step));
          };
          const double slope =
              exact.varies_in_space ? (beside(reach) - beside(-reach)) / (2 * reach) : 0;
          sum += table.weights[q] * square(gradient[d] - slope);
        }
      }
    }
  };
  v.comm().agree_on<InputError>([&] { space.for_each_cell(Space::Rule::matrices, any_cell, add); });
  return std::sqrt(time.step_length() * v.comm().sum(sum));
}

double mesh_width(const MeshLevel& mesh) {
  double longest = 0;
  for (LocalIndex first = 0; first < mesh.cells->n_owned(); first += mesh.cells_per_element()) {
    Corners corners = mesh.corners(first);
    // Child c has the element's corner c as its own.
    for (int c = 1; mesh.is_quadratic && c < mesh.n_corners(); ++c)
      corners[c] = mesh.corners(first + c)[c];
    longest = std::max(longest, longest_edge(mesh.reference, corners));
  }
  return mesh.nodes->comm().max(longest);
}

}  // namespace spoc
