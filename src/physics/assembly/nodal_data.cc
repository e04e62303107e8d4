#include "spoc/physics/assembly/nodal_data.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/physics/assembly/initial_state.h"
#include "spoc/physics/assembly/integrated_target.h"
#include "spoc/physics/assembly/load.h"
#include "spoc/physics/matrices/sensors.h"

namespace spoc {
namespace {

/// The nodes that carry control: those with a share of its mass matrix, and for a region with a
/// zero edge only those with all their cells inside it.
std::vector<bool> controlled_nodes(const ProblemSettings& settings, const MeshLabels& labels,
                                   const MeshLevel& mesh, const Operators& operators) {
  std::vector<bool> is_controlled(mesh.nodes->n_local(), true);
  if (operators.controls->mass != operators.mass) {
    const Vector sizes = operators.controls->mass->row_sums();
    for (LocalIndex i = 0; i < sizes.n_owned(); ++i) is_controlled[i] = sizes[i] > 0;
  }
  const Region region(settings.control_region, labels.cells);
  if (region.is_everywhere() || settings.has_free_region_edge) return is_controlled;
  mesh.nodes->comm().agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell)
      if (!region.contains(mesh, cell))
        for (int c = 0; c < mesh.n_corners(); ++c) is_controlled[mesh.nodes_of(cell)[c]] = false;
  });
  return is_controlled;
}

void fix_idle_controls(const std::vector<bool>& is_controlled, const Operators& operators,
                       Box& bounds) {
  for (int step = 0; step < operators.steps; ++step) {
    double* const lower = bounds.lower.step(step);
    double* const upper = bounds.upper.step(step);
    for (const LocalIndex i : operators.dirichlet_nodes)
      lower[i] = upper[i] = std::clamp(0.0, lower[i], upper[i]);
    for (LocalIndex i = 0; i < bounds.lower.n_owned(); ++i)
      if (!is_controlled[i]) lower[i] = upper[i] = 0;
  }
}

/// Where two boundaries meet, the one named later wins.
std::vector<double> dirichlet_values(const MeshLevel& mesh, const Operators& operators,
                                     const TimeSettings& time,
                                     const std::vector<BoundaryCondition>& conditions) {
  const std::vector<LocalIndex>& nodes = operators.dirichlet_nodes;
  std::vector<const Field*> fields(nodes.size(), nullptr);
  mesh.for_each_boundary_node([&](LocalIndex node, int tag) {
    if (conditions[tag].dirichlet == nullptr) return;
    const Field*& field =
        fields[std::lower_bound(nodes.begin(), nodes.end(), node) - nodes.begin()];
    field = std::max(field, conditions[tag].dirichlet, std::less<>());
  });
  std::vector<double> values;
  operators.comm().agree_on<InputError>([&] {
    for (int step = 0; step < operators.steps; ++step)
      for (std::size_t k = 0; k < nodes.size(); ++k)
        values.push_back(fields[k]->finite_at(mesh.points[nodes[k]], time.time_of(step)));
  });
  return values;
}

/// No control can move a Dirichlet value: it keeps to the state bounds or nothing does.
void release_dirichlet_nodes(const ProblemSettings& settings, const MeshLevel& mesh,
                             double largest_bound, bool is_final, DiscreteProblem& problem) {
  const Operators& operators = problem.operators();
  // Values such as sin(pi) are rounded on the scale of the other values, or of small bounds.

  double largest_value = 0;
  for (const double given : problem.dirichlet_values)
    largest_value = std::max(largest_value, std::abs(given));
  const double* value = problem.dirichlet_values.data();
  for (int step = 0; step < operators.steps; ++step)
    for (const LocalIndex i : operators.dirichlet_nodes) {
      double& lower = problem.state_terms->bounds.lower.step(step)[i];
      double& upper = problem.state_terms->bounds.upper.step(step)[i];
      const double rounding = 1e-14 * std::max(largest_value, 100 * std::min(largest_bound, 1.0));
      if ((is_final || settings.state_region.is_everywhere()) &&
          (*value < lower - rounding || *value > upper + rounding))
        (*value < lower ? settings.state_bounds.lower : settings.state_bounds.upper)
            .reject(mesh.points[i], settings.time.time_of(step),
                    fmt::format(
                        "the problem is infeasible, as a Dirichlet value of {:g} breaks this bound",
                        *value));
      lower = -HUGE_VAL;
      upper = HUGE_VAL;
      ++value;
    }
}

/// A coarser mesh has wider regions, which the data need not cover.
bool is_final_mesh(const ProblemSettings& settings, const MeshHierarchy& meshes,
                   std::size_t index) {
  return index + 1 == meshes.levels.size() && static_cast<int>(index) >= settings.mesh.refinements;
}

ControlTermPointer make_control_term(const ProblemSettings& settings, const MeshLabels& labels,
                                     const MeshLevel& mesh, const Operators& operators,
                                     bool is_final) {
  const std::vector<bool> is_controlled = controlled_nodes(settings, labels, mesh, operators);
  IsNeeded is_needed;
  if (settings.has_boundary_control() || !settings.control_region.is_everywhere())
    is_needed = [&](int, LocalIndex node) { return is_final && is_controlled[node]; };
  Box bounds = interpolate(settings.control_bounds, mesh, settings.time, is_needed);
  fix_idle_controls(is_controlled, operators, bounds);

  Vector weight = interpolate_weight(settings.l1_weight, mesh, TimeSettings(), is_needed);
  if (settings.sparsity == Sparsity::directional)
    return make_directional_l1(operators.controls, std::move(bounds), std::move(weight));
  if (settings.l1_discretization == L1Discretization::dual)
    return make_dual_l1(operators.controls, std::move(bounds), std::move(weight),
                        operators.free_node_mask());
  return make_pointwise_l1(operators.controls, std::move(bounds), std::move(weight));
}

/// The times at which the desired state is read.
TimeSettings target_times(const ProblemSettings& settings) {
  if (!settings.observes_end_of_stages()) return settings.time;
  return {1, settings.time.end_time, {}};
}

Vector make_target(const ProblemSettings& settings, const MeshLevel& mesh,
                   const Operators& operators, bool is_final) {
  if (operators.observed_mass == nullptr) return {};
  const bool is_whole = operators.observed_mass == operators.mass;
  if (is_whole && !settings.observes_final_time_only)
    return interpolate(settings.desired_state, mesh, settings.time);
  const Vector& sizes = operators.observed_weights;
  return interpolate(
      settings.desired_state, mesh, target_times(settings), [&](int step, LocalIndex node) {
        return (is_final || is_whole) && sizes[node] > 0 &&
               (settings.observed_share(step) > 0 || settings.observes_end_of_stages());
      });
}

std::vector<bool> limited_nodes(const ProblemSettings& settings, const MeshLabels& labels,
                                const MeshLevel& mesh, bool is_final) {
  if (!settings.has_state_terms() && !settings.has_rate_limit()) return {};
  const Region region(settings.state_region, labels.cells);
  const Communicator& comm = mesh.nodes->comm();
  std::vector<bool> is_limited(mesh.nodes->n_local(), region.is_everywhere());
  comm.agree_on<InputError>([&] {
    for (LocalIndex cell = 0; !region.is_everywhere() && cell < mesh.cells->n_local(); ++cell)
      if (region.contains(mesh, cell))
        for (int c = 0; c < mesh.n_corners(); ++c)
          if (!mesh.hanging[cell].has(c)) is_limited[mesh.nodes_of(cell)[c]] = true;
  });
  is_limited.resize(mesh.nodes->n_owned());
  if (is_final && !comm.any(std::count(is_limited.begin(), is_limited.end(), true) > 0))
    settings.state_region.key.reject("no cell of the mesh has its centre in this region");
  return is_limited;
}

Box state_box(const ProblemSettings& settings, const MeshLevel& mesh,
              const std::vector<bool>& is_limited) {
  if (settings.state_region.is_everywhere())
    return interpolate(settings.state_bounds, mesh, settings.time);
  Box box = interpolate(settings.state_bounds, mesh, settings.time,
                        [&](int, LocalIndex node) { return is_limited[node]; });
  for (int step = 0; step < box.lower.steps(); ++step)
    for (LocalIndex i = 0; i < box.lower.n_owned(); ++i)
      if (!is_limited[i]) box.lower.step(step)[i] = -(box.upper.step(step)[i] = HUGE_VAL);
  return box;
}

StateTerms make_state_terms(const ProblemSettings& settings, const MeshLevel& mesh,
                            const Operators& operators, const Vector& target,
                            const std::vector<bool>& is_limited) {
  StateTerms terms;
  terms.weights = operators.weights;
  terms.bounds = state_box(settings, mesh, is_limited);
  terms.excess = {interpolate(settings.threshold, mesh, settings.time),
                  interpolate_weight(settings.excess_weight, mesh, settings.time)};
  terms.tracking = {target.empty() ? operators.zeros() : target, operators.zeros()};
  if (settings.tracking != Tracking::l1) return terms;
  const Vector& observed = operators.observation->weights();
  for (int step = 0; step < operators.steps; ++step)
    for (LocalIndex i = 0; i < observed.n_owned(); ++i)
      terms.tracking.slope.step(step)[i] =
          settings.observed_share(step) * observed[i] / operators.weights[i];
  return terms;
}

}  // namespace

Vector control_values(const Field& control, const ProblemSettings& settings,
                      const MeshLabels& labels, const MeshLevel& mesh, const Operators& operators) {
  const std::vector<bool> is_controlled = controlled_nodes(settings, labels, mesh, operators);
  Vector values = interpolate(control, mesh, settings.time,
                              [&](int, LocalIndex node) { return is_controlled[node]; });
  for (int step = 0; step < values.steps(); ++step)
    for (LocalIndex i = 0; i < values.n_owned(); ++i)
      if (!is_controlled[i]) values.step(step)[i] = 0;
  return values;
}

DiscreteProblem make_problem(const ProblemSettings& settings, const MeshHierarchy& meshes,
                             const AssembledLevels& assembled, std::size_t index,
                             DataAccount* account) {
  const MeshLevel& mesh = meshes.levels[index].mesh;
  const Operators& operators = assembled.levels[index]->operators;
  const auto conditions = settings.equation.conditions(meshes.labels);

  DiscreteProblem problem;
  problem.level = assembled.levels[index];
  problem.l2_weight = settings.l2_weight;
  const bool is_final = is_final_mesh(settings, meshes, index);
  problem.control_term = make_control_term(settings, meshes.labels, mesh, operators, is_final);
  Vector target = make_target(settings, mesh, operators, is_final);
  if (settings.integrates_data && settings.tracking == Tracking::l2 && !target.empty())
    problem.constant_term =
        project_target(settings, target_times(settings), meshes.labels, mesh, operators, target);
  if (!target.empty()) target = std::move(target).with_steps(operators.steps);
  Vector initial = initial_state_on(settings, meshes, index);
  Load load = make_load(settings, meshes.labels, *assembled.spaces[index], operators, initial);
  DataAccount found{{},
                    load.source_totals,
                    load.source_range,
                    {},
                    assembled.spaces[index],
                    std::move(initial),
                    limited_nodes(settings, meshes.labels, mesh, is_final)};
  for (int step = 0; step < operators.steps; ++step)
    for (const LocalIndex node : operators.dirichlet_nodes)
      found.dirichlet_load.push_back(load.rows.step(step)[node]);
  if (!settings.equation.is_linear())
    problem.nonlinearity = found.nonlinear_terms = std::make_shared<NonlinearTerms>(
        settings, meshes.labels, found.space, problem.level, found.initial_state,
        settings.equation.use_supg || index + 1 < meshes.levels.size());
  if (settings.controls_coefficient)
    problem.control_ambient = interpolate(settings.control_ambient, mesh, settings.time);
  problem.load = std::move(load.rows);
  operators.clear_dirichlet(problem.load);
  problem.dirichlet_values = dirichlet_values(mesh, operators, settings.time, conditions);
  if (settings.has_state_terms()) {
    problem.state_terms = make_state_terms(settings, mesh, operators, target, found.is_limited);
    const Box& box = problem.state_terms->bounds;
    const double largest_bound =
        max_magnitude(make_vector(box.lower, [&](std::size_t k, std::size_t) {
          return std::max(std::isfinite(box.lower[k]) ? std::abs(box.lower[k]) : 0,
                          std::isfinite(box.upper[k]) ? std::abs(box.upper[k]) : 0);
        }));
    operators.comm().agree_on<InputError>(
        [&] { release_dirichlet_nodes(settings, mesh, largest_bound, is_final, problem); });
  }
  if (settings.has_sensors()) {
    problem.desired_state =
        PlacedSensors(settings, mesh).desired(*operators.observation, target, found.initial_state);
    found.target = std::move(target);
  } else {
    problem.desired_state = std::move(target);
  }
  if (account != nullptr) *account = std::move(found);
  return problem;
}

}  // namespace spoc
