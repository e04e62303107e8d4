#include "spoc/physics/assembly/discrete_problems.h"

#include <algorithm>
#include <cmath>

#include "spoc/base/text.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/matrices/sensors.h"

#include <fmt/format.h>

namespace spoc {
namespace {

[[noreturn]] void reject_singular(const ProblemSettings& settings) {
  throw InputError(settings.equation.boundary.dirichlet.origin +
                   ": the state equation is singular, as it fixes the state only up to a constant; "
                   "give a Dirichlet or Robin boundary, or a linear reaction term" +
                   (settings.time.is_steady() ? "" : ", or a value for Time/Initial state"));
}

void check_axis(const ProblemSettings& settings, const MeshHierarchy& meshes) {
  const MeshLevel& mesh = meshes.finest();
  const Extent extent = mesh.extent();
  if (extent.low[0] < -1e-9 * extent.diameter())
    throw InputError(
        fmt::format("Mesh/Coordinates = axisymmetric: x is the radius and cannot be negative, but "
                    "the mesh reaches x = {:g}",
                    extent.low[0]));

  const Groups& groups = meshes.labels.boundaries;
  std::vector<double> n_faces(groups.n_tags);
  for (const BoundaryFace& face : mesh.boundary) ++n_faces[face.tag];
  mesh.nodes->comm().sum_in_place(n_faces.data(), n_faces.size());
  const BoundarySettings& lists = settings.equation.boundary;
  std::vector<const BoundaryList*> named = lists.condition_lists();
  named.insert(named.end(), {&lists.control, &lists.observed});
  for (const BoundaryList* list : named)
    for (const BoundaryList::Entry& entry : list->entries)
      for (const std::string& name : entry.names) {
        if (folded(name) == "all" || (entry.value.is_zero() && list != &lists.dirichlet)) continue;
        const std::vector<int>& tags = groups.find(name)->tags;
        if (std::all_of(tags.begin(), tags.end(), [&](int tag) { return n_faces[tag] == 0; }))
          throw InputError(
              fmt::format("{}: '{}' is the axis, which has no area and takes no condition",
                          list->origin, printable(name)));
      }
}

}  // namespace

std::vector<DiscreteProblem> make_problems(const ProblemSettings& settings,
                                           const MeshHierarchy& meshes,
                                           const AssembledLevels& assembled, DataAccount* finest) {
  std::vector<DiscreteProblem> problems;
  for (std::size_t l = 0; l < meshes.levels.size(); ++l) {
    Watchdog::check("the data of mesh", static_cast<int>(l));
    problems.push_back(make_problem(settings, meshes, assembled, l, finest));
  }
  return problems;
}

void check_labels(const ProblemSettings& settings, const MeshLabels& labels) {
  const Region observed(settings.observed_region, labels.cells);
  const Region controlled(settings.control_region, labels.cells);
  const Region limited(settings.state_region, labels.cells);
  settings.equation.media(labels);
  const auto conditions = settings.equation.conditions(labels);
  const bool is_anchored =
      std::any_of(conditions.begin(), conditions.end(), [](const BoundaryCondition& c) {
        return c.dirichlet != nullptr || c.terms.has(Term::reaction);
      });
  if (settings.needs_anchor() && !is_anchored && !settings.is_anchored_by_control() &&
      !settings.equation.has_nonlinear_loss() && !settings.equation.has(Term::reaction))
    reject_singular(settings);
}

std::vector<std::string> check_places(const ProblemSettings& settings,
                                      const MeshHierarchy& meshes) {
  if (settings.mesh.is_axisymmetric) check_axis(settings, meshes);
  if (!settings.has_sensors()) return {};
  return PlacedSensors(settings, meshes.finest()).check();
}

void check_well_posed(const ProblemSettings& settings, const AssembledLevels& assembled,
                      const DiscreteProblem& finest) {
  const Operators& operators = finest.operators();
  const bool has_dirichlet = operators.n_free_nodes() < operators.layout()->n_global();
  if (settings.needs_anchor() && !has_dirichlet && !assembled.has_zero_order_term &&
      !settings.is_anchored_by_control() && !settings.equation.has_nonlinear_loss())
    reject_singular(settings);
  const bool is_idle = settings.tracking == Tracking::none && settings.observes_boundary();
  if (operators.observed_mass != nullptr && !is_idle &&
      max_magnitude(operators.observed_weights) == 0)
    settings.observed_region.key.reject(
        settings.observes_boundary() ? "no face of Objective/Boundary lies on a cell of this region"
                                     : "no cell of the mesh has its centre in this region");
  const Box& bounds = finest.bounds();
  const double n_nonzero = sum_over_entries(bounds.lower, [&](std::size_t k, std::size_t) {
    return bounds.lower[k] != 0 || bounds.upper[k] != 0 ? 1.0 : 0.0;
  });
  if (n_nonzero == 0 && !settings.control_region.is_everywhere() &&
      !settings.control_bounds.are_zero())
    settings.control_region.key.reject(
        settings.has_free_region_edge
            ? "no node inside this region can carry control; widen it or refine the mesh"
            : "no node inside this region can carry control; widen it, refine the mesh, or set "
              "Control/Region edge = free");
}

}  // namespace spoc
