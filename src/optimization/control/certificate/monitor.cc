#include "spoc/optimization/control/certificate/monitor.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// The solves of a check err by this share of the wanted residual, and so do not show in it.
constexpr double check_share_of_residual = 1e-3;
/// Rounding allows no more, and a loose tolerance must not blur the reported figures.
constexpr double finest_check = 1e-13;
constexpr double coarsest_check = 1e-9;
/// A state or adjoint that vanishes is measured against this share of its natural size.
constexpr double least_field_share = 1e-6;
/// The range of the reductions that a Newton system is solved to. Below it, a change of the active
/// set wastes the digits; above it, a step is hardly a Newton step.
constexpr double tightest_forcing = 1e-3;
constexpr double loosest_forcing = 0.1;
constexpr double least_residual = 1e-15;

std::string describe_failed_solves(const Assessment& certified) {
  return fmt::format(
      "the state and adjoint equations could only be solved to {:.1e}; the equation may be nearly "
      "singular or indefinite, or the tolerance below what rounding allows",
      certified.solve_residual());
}

}  // namespace

Monitor::Monitor(const DiscreteProblem& problem, Multigrid multigrid, double gain,
                 StoppingRule rule, const Observer& observer)
    : problem_(problem),
      multigrid_(multigrid),
      pde_(problem, multigrid),
      gain_(gain),
      rule_(rule),
      observer_(observer),
      wanted_residual_(rule.tolerance) {}

const Monitor::Uncontrolled& Monitor::uncontrolled() {
  if (!uncontrolled_) {
    Iterate x = problem_.zero_iterate();
    pde_.reduce_error(x, coarsest_check);
    Vector state = x.state;
    const double objective = Assessment(problem_, std::move(x), gain_, state).objective();
    uncontrolled_ = {std::move(state), objective};
  }
  return *uncontrolled_;
}

Assessment Monitor::assess(Iterate x) {
  const Vector none;
  return {problem_, std::move(x), gain_, problem_.state_terms ? uncontrolled().state : none};
}

Assessment Monitor::estimate(Iterate x) {
  const ScopedTimer timer("optimality check");
  problem_.make_feasible(x);
  pde_.reduce_error(x, 0.1);
  return assess(std::move(x));
}

Assessment Monitor::certify(Assessment estimate) {
  const ScopedTimer timer("optimality check");
  const Operators& op = problem_.operators();
  const Vector& weights = op.weights;
  const double adjoint_per_state = gain_ * std::sqrt(op.tracking_density / op.control_density);
  double accuracy = clamp(check_share_of_residual * wanted_residual_, finest_check, coarsest_check);
  // A second pass is for a control that feels only a small part of the adjoint.
  for (int pass = 0; pass < 2; ++pass) {
    Iterate x = estimate.take_point();
    const double state_scale =
        clamp(weighted_norm(x.state, weights), least_field_share * estimate.misfit_scale(),
              estimate.misfit_scale());
    const double adjoint_scale = std::max(weighted_norm(x.adjoint, weights),
                                          least_field_share * adjoint_per_state * state_scale);
    const SolveError error = pde_.solve(x, {accuracy * state_scale, accuracy * adjoint_scale});
    estimate = assess(std::move(x));
    estimate.include(error);
    if (!error.is_accurate || estimate.solve_residual() <= 0.1 * wanted_residual_) break;
    accuracy *= check_share_of_residual * wanted_residual_ / estimate.solve_residual();
  }
  return estimate;
}

// Tight enough for superlinear convergence, and no tighter than the tolerance needs.
double Monitor::forcing_term(double residual) const {
  return clamp(std::max(0.02 * wanted_residual_ / residual, std::min(0.03, std::sqrt(residual))),
               tightest_forcing, loosest_forcing);
}

void Monitor::count_linear_solve(int krylov_iterations) {
  ++result_.counts.newton;
  result_.counts.krylov += krylov_iterations;
}

void Monitor::count_warm_start_solve(int krylov_iterations) {
  result_.counts.add_solves({0, 1, krylov_iterations, 1, krylov_iterations});
}

bool Monitor::has_small_gap(Assessment& certified) {
  const double share = std::max(rule_.tolerance, 0.1 * std::sqrt(rule_.tolerance));
  const double last_digit =
      std::numeric_limits<double>::epsilon() * std::abs(certified.objective());
  const auto is_small_beside = [&](double achieved) {
    // At a bound of the state, the objective's error is of first order in the residual, and so
    // nearly as large as the gap.
    if (problem_.state_terms)
      achieved = 0.1 * clamp(std::abs(certified.objective()), 0.1 * achieved, achieved);
    return certified.control_gap() <=
           std::max({share * achieved, certified.negligible_objective(), last_digit});
  };
  if (std::isinf(certified.control_gap()) || is_small_beside(certified.control_terms_size()))
    return true;
  certified.sharpen_gap();
  return is_small_beside(certified.control_terms_size()) ||
         is_small_beside(std::abs(uncontrolled().objective - certified.objective()));
}

bool Monitor::solves_have_failed(const Assessment& certified) const {
  return !(certified.solve_residual() <= rule_.tolerance) && !Watchdog::has_interrupted();
}

void Monitor::set_result(Assessment assessment) {
  result_.figures = assessment.figures();
  result_.solution = assessment.take_point();
  has_figures_ = true;
}

bool Monitor::end_iteration(Assessment estimate, double penalty) {
  const int outer = ++result_.counts.outer;
  Watchdog::interrupts("outer iteration", outer);
  bool is_accepted = estimate.residual() <= wanted_residual_;
  if (is_accepted && rule_.certifies) {
    estimate = certify(std::move(estimate));
    is_accepted = estimate.residual() <= rule_.tolerance && has_small_gap(estimate);
    if (!is_accepted && estimate.residual() <= rule_.tolerance)
      wanted_residual_ =
          std::max(0.1 * std::min(wanted_residual_, estimate.residual()), least_residual);
  }
  const double residual = estimate.residual();
  if (observer_.on_iteration)
    observer_.on_iteration({problem_.operators().layout()->n_global(), rule_.certifies,
                            result_.counts, estimate.objective(), residual, penalty},
                           estimate.point());

  const bool is_best = progress_.note(outer, residual);
  progress_.decide(rule_, observer_.wants_stop, residual, is_accepted, result_);
  if (is_accepted) {
    set_result(std::move(estimate));
    return true;
  }
  if (!result_.has_ended() && solves_have_failed(estimate) && !is_best)
    result_.stopped_by = StopCause::linear_solver;
  const bool is_stuck_outside = estimate.state_term_residual() > 0.5 * last_residual_;
  if (is_stuck_outside && result_.status != Status::stopped &&
      proves_infeasible(problem_, multigrid_, estimate.point())) {
    result_.status = Status::infeasible;
    result_.stopped_by = StopCause::certificate;
  }
  last_residual_ = residual;
  if (is_best) result_.solution = estimate.take_point();
  return result_.has_ended();
}

SolverResult Monitor::result() {
  if (!result_.has_ended()) result_.stopped_by = StopCause::lack_of_progress;
  if (result_.solution.control.empty()) result_.solution = problem_.zero_iterate();
  if (!has_figures_) {
    Assessment best = estimate(std::move(result_.solution));
    if (rule_.certifies) best = certify(std::move(best));
    if (best.residual() <= rule_.tolerance && result_.status != Status::infeasible) {
      if (!rule_.certifies || has_small_gap(best))
        result_.status = Status::converged;
      else
        result_.failure =
            "the duality gap is still large beside what the control achieves; tighter control "
            "bounds or a larger L2 weight make it smaller";
    }
    const bool has_stalled = result_.stopped_by == StopCause::lack_of_progress &&
                             result_.status == Status::not_converged;
    if (has_stalled && rule_.certifies && !problem_.state_terms && result_.failure.empty() &&
        std::isfinite(best.control_gap()) && has_small_gap(best))
      result_.failure =
          "the residual no longer falls, which rounding can cause; the duality gap is small, so a "
          "larger Solver/Tolerance would accept this answer";
    if (solves_have_failed(best)) result_.failure = describe_failed_solves(best);
    set_result(std::move(best));
    if (result_.status == Status::infeasible) result_.figures.duality_gap.reset();
  }
  result_.check_cycles = pde_.iterations();
  return std::move(result_);
}

}  // namespace spoc
