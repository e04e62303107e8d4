#include <cmath>

#include "spoc/optimization/control/newton/line_search.h"
#include "spoc/optimization/control/pmm/pmm_subproblem.h"

namespace spoc {
namespace {

/// Moves a point along a Newton direction, and keeps its residual up to date.
class LineSearch {
 public:
  LineSearch(const PmmSubproblem& subproblem, const BlockVector& direction, Iterate& x,
             PmmSubproblem::Residual& residual)
      : subproblem_(subproblem),
        direction_(direction),
        x_(x),
        residual_(residual),
        first_merit_(residual.merit) {}

  /// The paper's rule, under which the merit may rise in the first step after new multipliers.
  void by_merit(bool is_first) {
    backtrack([&](double step) { return merit_at(step) - first_merit_; }, -2 * first_merit_,
              is_first ? 1 : 1.0 / 64);
  }

  /// The full step if it descends, and otherwise the one at which the slope vanishes. That one
  /// lands in the narrow zone of the kink that blocks the way, so the next Newton matrix knows the
  /// kink.
  void by_slope() {
    const double first_slope = slope();
    if (first_slope >= 0) {
      // An inexact direction may not descend; then only the merit can tell a harmful step.
      backtrack([&](double step) { return merit_at(step) - 1e2 * first_merit_; }, 0);
      return;
    }
    if (merit_at(1) <= 1e-2 * first_merit_) return;
    const double last_slope = slope();
    if (last_slope <= -(1 - 2e-4) * first_slope) return;
    find_flat_place(first_slope, last_slope);
  }

 private:
  double merit_at(double step) {
    advance(x_, step - std::exchange(reached_, step), direction_);
    residual_ = subproblem_.residual(x_);
    return residual_.merit;
  }

  double slope() const { return subproblem_.slope(x_, residual_, direction_); }

  /// The slope is piecewise linear and rises. Secants take turns with bisection.
  void find_flat_place(double first_slope, double last_slope) {
    constexpr int most_trials = 30;
    constexpr double flat_share = 0.1;
    struct End {
      double step;
      double slope;
    };
    End low{0, first_slope};
    End high{1, last_slope};
    for (int trial = 0; trial < most_trials; ++trial) {
      const double share = trial % 2 == 0 ? 0.5 : low.slope / (low.slope - high.slope);
      const double step = low.step + share * (high.step - low.step);
      merit_at(step);
      const double found = slope();
      if (std::abs(found) <= -flat_share * first_slope) return;
      if (found < 0)
        low = {step, found};
      else
        high = {step, found};
    }
  }

  const PmmSubproblem& subproblem_;
  const BlockVector& direction_;
  Iterate& x_;
  PmmSubproblem::Residual& residual_;
  double first_merit_;
  double reached_ = 0;
};

class ControlSequence : public PmmSequence {
 public:
  ControlSequence(const MethodContext& context, NewtonSolver& solver, const PmmRules& rules,
                  PmmPoint centre)
      : context_(context), solver_(solver), rules_(rules), centre_(std::move(centre)) {}

  void begin(const PmmPenalties& penalties) override {
    penalties_ = penalties;
    subproblem_ = rules_.make_subproblem(centre_, penalties);
    point_ = {centre_.x, Vector(), Vector()};
    residual_ = subproblem_->residual(point_.x);
    reduction_ =
        std::min(loosest_reduction, context_.monitor.forcing_term(context_.monitor.residual()));
  }

  Step newton_step(bool is_first) override {
    Monitor& monitor = context_.monitor;
    Iterate& x = point_.x;
    estimate_.reset();
    solver_.set_matrix(subproblem_->matrix(x, residual_));
    const KrylovResult krylov = solve_natural_map_step(
        context_.problem.operators(), solver_, residual_.state_rows, residual_.adjoint_rows,
        difference(residual_.target, x.control), caution_ * reduction_);
    monitor.count_linear_solve(krylov.iterations);
    LineSearch search(*subproblem_, krylov.solution, x, residual_);
    if (rules_.searches_by_slope)
      search.by_slope();
    else
      search.by_merit(is_first);

    estimate_ = monitor.estimate({x.state,
                                  x.adjoint,
                                  subproblem_->update_multipliers(point_, residual_),
                                  {},
                                  x.state_multiplier});
    double excess = 1;
    Step step{};
    step.is_solved = subproblem_->is_solved(point_, residual_, *estimate_, excess) ||
                     estimate_->residual() <= monitor.tolerance();
    step.is_last = step.is_solved || krylov.reduction > 0.5;
    step.is_accurate = krylov.reduction <= reduction_;
    reduction_ = clamp(0.3 / std::sqrt(excess), tightest_reduction, loosest_reduction);
    return step;
  }

  Judgement judge(bool is_solved, const PmmPenalties& /*planned*/) override {
    // The rows of a state penalty hide the errors of all others from the Krylov method.
    if (!is_solved && context_.problem.state_terms)
      caution_ = std::max(caution_ / 100, greatest_caution);
    const double before = context_.monitor.residual();
    if (context_.monitor.end_iteration(std::move(*estimate_), penalties_.constraint))
      return Judgement::is_finished;
    // After a step that runs away, the proximal terms are large and the estimate is poor.
    return context_.monitor.residual() > 1e3 * before ? Judgement::has_run_away : Judgement::go_on;
  }

  void move_centre() override { centre_ = std::move(point_); }

 private:
  static constexpr double loosest_reduction = 1e-2;
  static constexpr double tightest_reduction = 1e-3;
  static constexpr double greatest_caution = 1e-6;

  const MethodContext& context_;
  NewtonSolver& solver_;
  const PmmRules& rules_;
  PmmPoint centre_;
  PmmPenalties penalties_{};
  std::unique_ptr<PmmSubproblem> subproblem_;
  PmmPoint point_;
  PmmSubproblem::Residual residual_;
  std::optional<Assessment> estimate_;
  double reduction_ = loosest_reduction;
  /// A further factor on it, once subproblems have failed
  double caution_ = 1;
};

}  // namespace

void run_pmm(const MethodContext& context, NewtonSolver& solver, const PmmRules& rules,
             PmmPoint centre, PmmPenalties penalties) {
  PmmSchedule schedule;
  schedule.max_newton_steps = rules.max_newton_steps;
  schedule.fast_growths = {{rules.easy_steps, rules.penalty_growth}};
  schedule.slow_growth = std::sqrt(rules.penalty_growth);
  schedule.shrinkage = 1 / rules.penalty_growth;
  schedule.least = {std::min(0.1, penalties.constraint), 1};
  schedule.largest = {1e12, 1e12};
  ControlSequence sequence(context, solver, rules, std::move(centre));
  run_proximal_multipliers(sequence, schedule, penalties);
}

}  // namespace spoc
