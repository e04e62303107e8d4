#include "spoc/actuators/verdict.h"

#include <fmt/format.h>

namespace spoc {
namespace {

double largest_violation(const Box& bounds, const Vector& state) {
  return max_magnitude(make_vector(
      state, [&](std::size_t k, std::size_t) { return state[k] - bounds.project(k, state[k]); }));
}

void judge_without_design(const PlacementTask& task, const Placement& placement, Result& result) {
  const bool is_infeasible = std::isinf(placement.lower_bound) && !task.actuators.is_anywhere();
  result.status = is_infeasible ? Status::infeasible : Status::not_converged;
  result.stopped_by = is_infeasible                  ? "certificate"
                      : placement.stopped_by.empty() ? "lack of progress"
                                                     : placement.stopped_by;
  result.figures.residual = 1;
  result.failure = is_infeasible
                       ? "no allowed choice of actuators keeps the state within its bounds"
                   : task.problem.state_terms
                       ? "no choice of actuators was found that keeps the state within its bounds"
                       : "the problem in the powers could not be solved";
}

}  // namespace

void add_power_terms(const DenseVector& powers, double step_length, double l2_weight,
                     const DenseVector& l1_weights, Figures& figures) {
  figures.control_l2 = std::sqrt(step_length) * powers.norm();
  figures.control_l1 = step_length * powers.cwiseAbs().sum();
  figures.l1_term = step_length * l1_weights.dot(powers.cwiseAbs());
  figures.objective += l2_weight * square(figures.control_l2) / 2 + figures.l1_term;
}

CheckedPlacement check_placement(PlacementTask& task, const Placement& placement) {
  const ScopedTimer timer("optimality check");
  const Design& design = placement.design;
  const DenseVector& q = design.powers.values;
  const double tau = task.settings.time.step_length();
  const PowerProblem model = task.problem_of(design.lineup);
  CheckedPlacement checked{drive(task.problem, task.solver, footprints_of(design.lineup), q), {}};
  Result& result = checked.driven.result;
  Figures& figures = result.figures;
  add_power_terms(q, tau, task.l2_weight(), model.l1 / tau, figures);
  const std::size_t n_possible =
      task.actuators.is_anywhere() ? *task.actuators.count : task.store.pool.size();
  figures.support = static_cast<double>(design.lineup.size()) / static_cast<double>(n_possible);
  figures.is_convex = !task.actuators.is_anywhere();
  if (task.problem.state_terms)
    figures.state_violation =
        largest_violation(task.problem.state_terms->bounds, result.solution.state);
  result.check_cycles = result.counts.krylov;
  result.counts = task.counts();
  checked.selection.n_candidates = task.actuators.is_anywhere() ? 0 : task.store.pool.size();

  if (!design.powers.is_found()) {
    judge_without_design(task, placement, result);
    checked.selection.lower_bound = placement.lower_bound;
  } else {
    // The other choices may be wrong by as much as this one is.
    const double error = std::abs(figures.objective - design.powers.objective);
    const double negligible = 30 * model.rounding();
    const double lower_bound =
        std::clamp(placement.lower_bound - 2 * error - model.rounding(), 0.0, figures.objective);
    const double gap = figures.objective - lower_bound;
    checked.selection.lower_bound = lower_bound;
    figures.duality_gap = gap;
    figures.residual = std::max(
        figures.residual, ratio(error, figures.objective + negligible / task.solver.tolerance));
    const bool is_inside =
        figures.state_violation.value_or(0) <= 10 * task.solver.tolerance * model.state_scale;
    if (result.status == Status::converged &&
        !(figures.residual <= task.solver.tolerance && is_inside)) {
      result.status = Status::not_converged;
      result.failure =
          "the responses are not accurate enough for these powers, whose effects nearly cancel; "
          "give bounds on the powers, an L2 weight, or fewer candidates";
    }
    checked.selection.is_proved = result.status == Status::converged &&
                                  !task.actuators.is_anywhere() &&
                                  gap <= 4 * task.solver.tolerance * figures.objective + negligible;
    if (result.status == Status::converged)
      result.stopped_by = placement.stopped_by.empty() ? "residual" : placement.stopped_by;
  }
  if (placement.stopped_by == "request") {
    result.status = Status::stopped;
    result.stopped_by = "request";
    checked.selection.is_proved = false;
  }
  return checked;
}

}  // namespace spoc
