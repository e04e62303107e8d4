#include "spoc/physics/model/heat_model.h"

#include "spoc/base/watchdog.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/optimization/control/drivers/state_solve.h"
#include "spoc/optimization/control/nonlinear/tangent.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/physics/model/heat_responses.h"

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

}  // namespace

// The terms of the objective in the state, and how far that breaks its limits.
Figures HeatModel::state_figures(const DiscreteProblem& equation, const Iterate& x) const {
  const Operators& op = equation.operators();
  std::optional<StateOutputs> seen;
  if (settings_.has_joint_tracking() || settings_.has_rate_limit())
    seen.emplace(settings_, meshes_.finest(), equation, account_);
  Figures figures;
  if (settings_.observes_shape()) {
    figures.objective = 0;
  } else if (settings_.has_joint_tracking()) {
    figures.objective = seen->errors_of(seen->values_of(x.state)).tracking_term;
  } else {
    const Vector misfit = op.observation->misfit(x.state, equation.desired_state);
    figures.objective =
        op.step_length * dot(misfit, op.observation->weighted(misfit)) / 2 + equation.constant_term;
  }
  if (settings_.has_rate_limit()) figures.state_violation = seen->excess_change(x.state);
  if (!equation.state_terms) return figures;
  figures.objective += op.step_length * equation.state_terms->value(x);
  const Vector outside = make_vector(x.state, [&](std::size_t k, std::size_t) {
    return x.state[k] - equation.state_terms->bounds.project(k, x.state[k]);
  });
  figures.state_violation = std::max(figures.state_violation.value_or(0), max_magnitude(outside));
  return figures;
}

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

DrivenState HeatModel::solve_for(Vector control, Vector drive, const Vector& free_rows,
                                 std::optional<double> accuracy, const Vector* start) const {
  const Operators& op = problem_.operators();
  DiscreteProblem equation = problem_;
  if (problem_.control_ambient.empty()) equation.load.add(1, free_rows.empty() ? drive : free_rows);
  op.clear_dirichlet(equation.load);
  const double offset = state_offset_of(equation);
  equation = with_shifted_state(std::move(equation), offset);

  const double wanted = accuracy.value_or(usual_accuracy(solver_));
  const auto solve_linear_state = [&] {
    Vector zero = op.zeros();
    equation.set_dirichlet_values(zero);
    return solve_linear(state_solver_->single(), {std::move(equation.load), std::move(zero)},
                        wanted);
  };
  const auto solve_nonlinear_state = [&] {
    Vector first = start != nullptr ? *start : Vector();
    if (!first.empty()) first.add_constant(-offset);
    return solve_by_newton(equation, problem_.control_ambient.empty() ? op.zeros() : drive,
                           std::move(first), solver_.multigrid, wanted);
  };
  EquationSolution state = equation.is_linear() ? solve_linear_state() : solve_nonlinear_state();
  DrivenState driven{{}, std::move(drive)};
  SolverResult& result = driven.result;
  Iterate& x = result.solution = {std::move(state.values), op.zeros(), std::move(control)};
  result.figures = state_figures(equation, x);
  result.figures.residual = state.error;
  result.counts = {1, std::max(state.newton_steps, 1), state.cycles};
  driven.tracking_term = result.figures.objective;
  judge(result);
  x.state.add_constant(offset);
  problem_.set_dirichlet_values(x.state);
  follow_state(driven, accuracy);
  return driven;
}

DrivenState HeatModel::solve_for_density(Vector density, std::optional<double> accuracy,
                                         const Vector* start) const {
  const Operators& op = problem_.operators();
  Vector drive = drive_of(op, density);
  const Vector free_rows = op.actuation_product(density);
  DrivenState driven = solve_for(std::move(density), std::move(drive), free_rows, accuracy, start);
  add_density_terms(driven.result);
  Vector& control = driven.result.solution.control;
  control = with_linear_middles(meshes_.finest(), std::move(control));
  return driven;
}

DrivenState HeatModel::solve(const Loads& loads, std::optional<double> accuracy) const {
  const Operators& op = problem_.operators();
  const MeshLevel& mesh = meshes_.finest();
  if (loads.density)
    return solve_for_density(control_values(*loads.density, settings_, meshes_.labels, mesh, op),
                             accuracy, loads.start);
  Vector drive = rows_of_actuators(loads, op);
  Vector control = with_linear_middles(mesh, power_per_volume(drive));
  const Vector& factors = problem_.load_factors;
  const Vector rows =
      factors.empty()
          ? Vector()
          : make_vector(drive, [&](std::size_t k, std::size_t) { return factors[k] * drive[k]; });
  return solve_for(std::move(control), std::move(drive), rows, accuracy, loads.start);
}

void HeatModel::add_adjoint(DrivenState& driven, std::optional<double> accuracy) const {
  const Operators& op = problem_.operators();
  SolverResult& result = driven.result;
  if (!op.observation->has_tracking_term() || settings_.has_joint_tracking() ||
      settings_.observes_shape() || result.status == Status::stopped)
    return;
  const Vector& state = result.solution.state;
  const double wanted = accuracy.value_or(usual_accuracy(solver_));
  const std::shared_ptr<StateSolver> solver =
      problem_.is_linear()
          ? state_solver_
          : std::make_shared<StateSolver>(linearised(problem_, state, driven.drive).problem.level,
                                          meshes_.finest().dimension(), solver_.multigrid);
  EquationSolution adjoint = solve_linear(
      solver->single(),
      {problem_.adjoint_residual({state, op.zeros(), Vector()}), op.zeros(), true}, wanted);
  result.solution.adjoint = std::move(adjoint.values);
  result.figures.residual = std::max(result.figures.residual, adjoint.error);
  if (result.status == Status::converged && !(adjoint.error <= solver_.tolerance)) judge(result);
}

std::unique_ptr<LinearModel> HeatModel::linearized() const {
  return std::make_unique<HeatResponses>(settings_, meshes_.finest(), problem_, account_,
                                         state_solver_);
}

std::unique_ptr<OutputMap> HeatModel::output_map() const {
  return std::make_unique<StateOutputs>(settings_, meshes_.finest(), problem_, account_);
}

Description HeatModel::describe(const SolverResult& result, const Vector& drive,
                                int n_fitted) const {
  return spoc::describe({settings_, meshes_, problem_, account_, result.solution, drive},
                        result.status == Status::converged, n_fitted);
}

}  // namespace spoc
