// The first steps go from one predicted state to the next, with no solve of the nonlinear equation,
// for as long as they get shorter. From then on each iterate solves it, so the objective itself is
// the merit function of a line search. State bounds add an exact penalty to it.
#include "spoc/base/config/field.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/bilinear.h"
#include "spoc/optimization/control/drivers/mesh_solve.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

/// The solves leave errors of this share in the merit function.
constexpr double noise_of_merit = 1e-8;
/// Of a line search, and of one along a step that has an alternative
constexpr double shortest_step = 1.0 / 4096;
constexpr double shortest_trial = 1.0 / 8;
constexpr int most_damped_steps = 2;
/// From a good start, a step this short mostly ends the solve.
constexpr double last_warm_change = 1e-2;
/// Each of the first steps must be shorter than this share of the one before.
constexpr double least_contraction = 0.7;
/// Far from the solution, no quadratic problem and no state needs a smaller residual.
constexpr double roughest_solve = 1e-3;

double merit(const DiscreteProblem& problem, const SemilinearPoint& point, double penalty) {
  if (!problem.state_terms) return point.assessment.objective();
  const Operators& op = problem.operators();
  const Vector& y = point.assessment.point().state;
  return point.assessment.objective() +
         penalty * op.step_length * sum_over_entries(y, [&](std::size_t k, std::size_t i) {
           return op.weights[i] * problem.state_terms->violation(k, y[k]);
         });
}

/// from + t (to - from)
Iterate between(const Iterate& from, Iterate to, double t) {
  for (std::size_t field = 0; field < to.fields().size(); ++field)
    if (Vector& v = *to.fields()[field]; !v.empty())
      v.add(1 - t, difference(*from.fields()[field], v));
  return to;
}

class Sqp {
 public:
  Sqp(const MeshSolve& mesh, const DiscreteProblem& problem, SemilinearEquation& equation)
      : mesh_(mesh), problem_(problem), equation_(equation) {}

  SolverResult run(const Iterate& start, bool is_warm) {
    const StoppingRule outer{tolerance(), std::min(mesh_.rule.max_iterations, 100), 25};
    Progress progress;
    // The tangents of a coefficient lack a term without which their steps overshoot.
    if (problem_.control_ambient.empty())
      take_first_steps(is_warm ? start : guess(), is_warm, outer);
    bool has_stepped = now_.has_value();
    if (!now_ && is_warm) now_ = equation_.solve(start, solve_tolerance(1));
    if (!now_) now_ = equation_.solve_or_fail(cold_start_of(problem_), solve_tolerance(1));
    while (!result_.has_ended()) {
      const double length = std::exchange(has_stepped, false) ? 1 : take_step();
      const Assessment& reached = now_->assessment;
      if (mesh_.observer.on_iteration)
        mesh_.observer.on_iteration(
            {problem_.operators().layout()->n_global(), mesh_.rule.certifies, result_.counts,
             reached.objective(), reached.residual(), length},
            reached.point());
      if (progress.note(result_.counts.outer, reached.residual()) ||
          result_.solution.control.empty()) {
        result_.figures = reached.figures();
        result_.solution = reached.point();
      }
      progress.decide(outer, mesh_.observer.wants_stop, reached.residual(),
                      reached.residual() <= tolerance(), result_);
    }
    if (result_.status == Status::not_converged && !equation_.last_fault.empty())
      result_.failure = "better controls have no valid state: " + equation_.last_fault;
    result_.figures.duality_gap.reset();
    result_.figures.is_convex = false;
    result_.check_cycles += equation_.cycles();
    return std::move(result_);
  }

 private:
  double tolerance() const { return mesh_.rule.tolerance; }

  /// For a step from this residual, which it may well square.
  double solve_tolerance(double residual) const {
    return std::max(tolerance(), std::min(roughest_solve, 0.1 * square(residual)));
  }

  Iterate solve_quadratic(const DiscreteProblem& quadratic, const Iterate& x, bool is_warm,
                          double wanted, const Method* other_method = nullptr) {
    const Observer stop_only{{}, mesh_.observer.wants_stop};
    const MeshSolve inner{other_method != nullptr ? *other_method : mesh_.method,
                          mesh_.settings,
                          stop_only,
                          equation_.gain(quadratic),
                          {0.3 * wanted, mesh_.rule.max_iterations, mesh_.rule.patience, false}};
    Iterate start = is_warm ? Iterate() : inner.aggregated_start(quadratic);
    is_warm = is_warm || !start.control.empty();
    if (start.control.empty()) start = x;
    SolverResult step = inner.linear(quadratic, std::move(start), is_warm);
    ++result_.counts.outer;
    result_.counts.add_solves(step.counts);
    result_.check_cycles += step.check_cycles;
    return std::move(step.solution);
  }

  bool is_held() const {
    return problem_.operators().comm().any(!problem_.dirichlet_values.empty());
  }

  /// The state without control, if Dirichlet values hold it. Otherwise a constant, which the
  /// control will draw to the mean of the desired state.
  Iterate guess() {
    if (is_held())
      return equation_.solve_or_fail(cold_start_of(problem_), solve_tolerance(1))
          .assessment.take_point();
    const Observation& observation = *problem_.operators().observation;
    const Vector& desired = problem_.desired_state;
    const auto [total, weight] = sums_over_entries(
        desired,
        [&](std::size_t k, std::size_t i) { return observation.weights()[i] * desired[k]; },
        [&](std::size_t, std::size_t i) { return observation.weights()[i]; });
    Iterate x = problem_.zero_iterate();
    x.state.fill(observation.has_tracking_term() && weight > 0
                     ? total / weight
                     : problem_.nonlinearity->typical_state() - problem_.state_offset);
    return x;
  }

  /// `now_` stays empty if they lead nowhere.
  void take_first_steps(Iterate x, bool is_warm, const StoppingRule& outer) {
    using Derivatives = Nonlinearity::Derivatives;
    const Operators& op = problem_.operators();
    double change = is_warm ? 0 : 1;
    try {
      for (int count = 0; count < outer.max_iterations && !Watchdog::has_interrupted(); ++count) {
        const bool is_cold = !is_warm && count == 0;
        const bool is_guess = is_cold && !is_held();
        const Tangent tangent = linearised(problem_, x.state, Vector(), is_guess && op.steps == 1,
                                           is_guess ? Derivatives::cautious : Derivatives::exact);
        Iterate next = solve_quadratic(is_guess ? tangent.problem : tangent.with_second_order(x),
                                       is_guess ? problem_.zero_iterate() : x, !is_cold,
                                       solve_tolerance(change));
        const double size = weighted_norm(next.state, op.weights);
        const double moved = weighted_norm(difference(next.state, x.state), op.weights);
        const double before = std::exchange(change, ratio(moved, std::max(size, moved)));
        if (count > 1 && !(change < least_contraction * before)) break;
        x = std::move(next);
        // The next step would most likely be shorter by as much again.
        if (is_warm ? change <= last_warm_change
                    : !is_cold && square(change) <= 0.1 * tolerance() * before)
          break;
      }
      if (square(change) <= 0.1 * tolerance()) now_ = equation_.confirm(x, tolerance());
    } catch (const InputError&) {
      // No control need ever lead to the state at which that happened.
      return;
    }
    if (!now_) now_ = equation_.solve(std::move(x), tolerance());
  }

  double penalty_for(const Iterate& target) const {
    return problem_.state_terms ? 2 * max_magnitude(target.state_multiplier) : 0;
  }

  /// Returns the length of the step.
  double take_step() {
    equation_.last_fault.clear();
    const double wanted = solve_tolerance(now_->assessment.residual());
    const Iterate& x = now_->assessment.point();
    const DiscreteProblem quadratic = now_->tangent->with_second_order(x);
    if (!problem_.control_ambient.empty()) return take_bilinear_step(quadratic, wanted);
    return search(solve_quadratic(quadratic, x, result_.counts.outer > 0, wanted), wanted,
                  shortest_step);
  }

  /// The convex problem gives an active set, on which Newton's step is tried. Where that keeps
  /// failing, the interior-point method solves the problem with all second derivatives.
  double take_bilinear_step(const DiscreteProblem& quadratic, double wanted) {
    const Iterate& x = now_->assessment.point();
    const DiscreteProblem mixed = with_mixed_hessian(problem_, quadratic, x);
    const Method& inside = method_named("interior-point");
    if (n_damped_steps_ >= most_damped_steps &&
        (problem_.features() & ~inside.supported_features) == 0) {
      const Iterate proposal = solve_quadratic(mixed, mixed.zero_iterate(), false, wanted, &inside);
      if (const double length = search(proposal, wanted, shortest_trial); length > 0) return length;
    }
    const Iterate proposal = solve_quadratic(quadratic, x, result_.counts.outer > 0, wanted);
    if ((problem_.features() & ~zero_l2_weight) == 0 &&
        search(newton_step_on_active_set(mixed, now_->assessment, proposal,
                                         mesh_.settings.multigrid, result_.counts),
               wanted, 1) > 0)
      return 1;
    const double length = search(proposal, wanted, shortest_step);
    n_damped_steps_ += length < 1 ? 1 : 0;
    return length;
  }

  /// Armijo's rule. Returns 0 if the iterate stays; the shortest of all steps is taken in any case.
  double search(const Iterate& target, double wanted, double shortest) {
    const Operators& op = problem_.operators();
    const Iterate& from = now_->assessment.point();
    const double penalty = penalty_for(target);
    const double before = merit(problem_, *now_, penalty);
    const double slope = -op.step_length * problem_.l2_weight / op.controls->lumping_factor *
                         square(op.controls->norm(difference(target.control, from.control)));
    const double noise = noise_of_merit * std::abs(before);
    std::optional<SemilinearPoint> trial;
    double change = 0;
    const double length = backtrack(
        [&](double t) {
          trial.reset();
          trial = equation_.solve(t == 1 ? target : between(from, target, t), wanted);
          if (trial && t == 1 && trial->assessment.residual() <= tolerance())
            return change = -HUGE_VAL;
          return change = trial ? merit(problem_, *trial, penalty) - before - noise : HUGE_VAL;
        },
        slope, shortest);
    if (!trial || (shortest > shortest_step && !(change < 0))) return 0;
    now_ = std::move(trial);
    // A rough state cannot vouch for a small residual.
    if (now_->assessment.residual() <= tolerance() && wanted > tolerance())
      now_ = equation_.solve_or_fail(now_->assessment.point(), tolerance());
    return length;
  }

  const MeshSolve& mesh_;
  const DiscreteProblem& problem_;
  SemilinearEquation& equation_;
  std::optional<SemilinearPoint> now_;
  SolverResult result_;
  int n_damped_steps_ = 0;
};

}  // namespace

SolverResult MeshSolve::semilinear(const DiscreteProblem& problem, const Iterate& start,
                                   bool is_warm, double& known_gain) const {
  SemilinearEquation equation(problem, settings.multigrid, known_gain);
  SolverResult result = Sqp(*this, problem, equation).run(start, is_warm);
  known_gain = equation.known_gain();
  return result;
}

}  // namespace spoc
