#include "spoc/physics/model/heat_model.h"

#include "spoc/base/watchdog.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/physics/model/state_solve.h"

namespace spoc {
namespace {

/// Well below the tolerance, so that the error of a solve does not show in the figures, and above
/// what rounding allows.
double usual_accuracy(const SolverSettings& solver) {
  constexpr double share_of_tolerance = 1e-3;
  constexpr double finest = 1e-13;
  constexpr double coarsest = 1e-9;
  return std::clamp(share_of_tolerance * solver.tolerance, finest, coarsest);
}

Vector rows_of_actuators(const Loads& loads, const Operators& op) {
  Vector rows = op.zeros();
  for (Eigen::Index v = 0; v < loads.powers.size(); ++v)
    for (const auto& [node, share] : loads.footprints[v / op.steps])
      rows.step(static_cast<int>(v % op.steps))[node] += share * loads.powers[v];
  return rows;
}

/// The terms of the objective in the state, and how far that breaks its bounds.
Figures state_figures(const DiscreteProblem& problem, const Iterate& x) {
  const Operators& op = problem.operators();
  const Vector misfit = op.observation->misfit(x.state, problem.desired_state);
  Figures figures;
  figures.objective =
      op.step_length * dot(misfit, op.observation->weighted(misfit)) / 2 + problem.constant_term;
  if (!problem.state_terms) return figures;
  figures.objective += op.step_length * problem.state_terms->value(x);
  figures.state_violation = max_magnitude(make_vector(x.state, [&](std::size_t k, std::size_t) {
    return x.state[k] - problem.state_terms->bounds.project(k, x.state[k]);
  }));
  return figures;
}

}  // namespace

bool HeatModel::is_held(LocalIndex node) const {
  const std::vector<LocalIndex>& held = problem_.operators().dirichlet_nodes;
  return std::binary_search(held.begin(), held.end(), node);
}

// As a linear function, which has no negative values where the powers have none.
Vector HeatModel::power_per_volume(const Vector& drive) const {
  const Vector rows = moved_to_corners(meshes_.finest(), drive);
  return make_vector(rows, [&, &sizes = problem_.controls().weights](std::size_t k, std::size_t i) {
    return rows[k] / sizes[i];
  });
}

void HeatModel::add_density_terms(SolverResult& result) const {
  const ControlSpace& controls = problem_.controls();
  const Iterate& x = result.solution;
  const Vector& u = x.control;
  const double tau = controls.step_length;
  Figures& figures = result.figures;
  figures.control_l2 = std::sqrt(tau * dot(u, *controls.mass * u));
  figures.control_l1 = tau * sum_over_entries(u, [&](std::size_t k, std::size_t i) {
                         return controls.weights[i] * std::abs(u[k]);
                       });
  figures.support = problem_.control_term->support(x);
  figures.l1_term = tau * problem_.control_term->value(x);
  figures.objective += problem_.l2_weight * square(figures.control_l2) / 2 + figures.l1_term;
}

void HeatModel::judge(SolverResult& result) const {
  if (result.figures.residual <= solver_.tolerance) {
    result.status = Status::converged;
    result.stopped_by = StopCause::residual;
  } else if (Watchdog::has_interrupted()) {
    result.status = Status::stopped;
    result.stopped_by = StopCause::request;
  } else {
    result.status = Status::not_converged;
    result.stopped_by = StopCause::linear_solver;
    result.failure =
        "the equation may be nearly singular or indefinite, or the tolerance below what rounding "
        "allows";
  }
}

DrivenState HeatModel::solve(const Loads& loads, std::optional<double> accuracy) const {
  const Operators& op = problem_.operators();
  const MeshLevel& mesh = meshes_.finest();
  DrivenState driven;
  Vector control;
  DiscreteProblem equation = problem_;
  if (loads.density) {
    control = control_values(*loads.density, settings_, meshes_.labels, mesh, op);
    driven.drive = drive_of(op, control);
    equation.load.add(1, op.actuation_product(control));
  } else {
    driven.drive = rows_of_actuators(loads, op);
    control = power_per_volume(driven.drive);
    equation.load.add(1, driven.drive);
    op.clear_dirichlet(equation.load);
  }
  const double offset = state_offset_of(equation);
  equation = with_shifted_state(std::move(equation), offset);

  EquationSolution state = solve_state(equation, solver_.multigrid, solver_.tolerance,
                                       accuracy.value_or(usual_accuracy(solver_)));
  SolverResult& result = driven.result;
  Iterate& x = result.solution = {std::move(state.values), op.zeros(), std::move(control)};
  result.figures = state_figures(equation, x);
  result.figures.residual = state.error;
  result.counts = {1, 1, state.cycles};
  if (loads.density) add_density_terms(result);
  judge(result);
  x.state.add_constant(offset);
  problem_.set_dirichlet_values(x.state);
  x.control = with_linear_middles(mesh, std::move(x.control));
  return driven;
}

void HeatModel::add_adjoint(DrivenState& driven, std::optional<double> accuracy) const {
  SolverResult& result = driven.result;
  if (!problem_.operators().observation->has_tracking_term() || result.status == Status::stopped)
    return;
  EquationSolution adjoint = solve_adjoint(problem_, result.solution.state, solver_.multigrid,
                                           accuracy.value_or(usual_accuracy(solver_)));
  result.solution.adjoint = std::move(adjoint.values);
  result.figures.residual = std::max(result.figures.residual, adjoint.error);
  if (result.status == Status::converged && !(adjoint.error <= solver_.tolerance)) judge(result);
}

Description HeatModel::describe(const SolverResult& result, const Vector& drive,
                                int n_fitted) const {
  return spoc::describe({settings_, meshes_, problem_, account_, result.solution, drive},
                        result.status == Status::converged, n_fitted);
}

}  // namespace spoc
