#include "spoc/optimization/control/nonlinear/state_newton.h"

#include "spoc/algebra/forward/equation_solver.h"
#include "spoc/algebra/multigrid/galerkin.h"
#include "spoc/base/config/field.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/nonlinear/tangent.h"

namespace spoc {
namespace {

using Derivatives = Nonlinearity::Derivatives;

struct StatePolicy {
  /// A front of latent heat moves by a few cells in each.
  static constexpr int most_steps = 200;
  /// After so many steps in a row that an invalid coefficient has cut short, it is to blame.
  static constexpr int most_faults = 12;
  static constexpr int most_trials = 30;
  /// A line search ends once the slope along its direction has fallen to this share.
  static constexpr double slope_share = 0.5;
  /// Relative to the state: below this change a full step needs no search,
  static constexpr double undamped_change = 1e-6;
  /// and above this one the multigrid cycle is made anew.
  static constexpr double stale_change = 0.1;
  /// The range of the accuracy of a Newton step
  static constexpr double roughest_step = 1e-2;
  static constexpr double finest_step = 1e-6;
  /// A state that all but equals its offset is measured against this share of that.
  static constexpr double share_of_offset = 1e-3;
};

/// The equation of some steps at the present state
struct Evaluation {
  /// In the free rows of those steps
  Vector residual;
  std::vector<Nonlinearity::Step> parts;
  Derivatives derivatives = Derivatives::exact;
};

class StateNewton {
 public:
  StateNewton(const DiscreteProblem& problem, const Vector& drive, Vector start,
              Multigrid multigrid, double accuracy)
      : problem_(problem),
        op_(problem.operators()),
        drive_(drive),
        multigrid_(multigrid),
        accuracy_(accuracy),
        n_steps_(op_.is_periodic ? op_.steps : 1),
        is_cold_(start.empty()),
        result_{is_cold_ ? cold_start() : std::move(start)} {}

  EquationSolution run() {
    problem_.set_dirichlet_values(result_.values);
    for (first_ = 0; first_ < op_.steps && !Watchdog::has_interrupted(); first_ += n_steps_) {
      if (is_cold_ && first_ > 0) start_from_step_before();
      result_.error = std::max(result_.error, solve_steps());
    }
    if (first_ < op_.steps) result_.error = 1;
    return std::move(result_);
  }

 private:
  Vector cold_start() const {
    const Nonlinearity* const part = problem_.nonlinearity.get();
    Vector start = op_.zeros();
    if (part == nullptr) return start;
    if (part->initial_state().empty())
      start.fill(part->typical_state());
    else
      start = Vector(part->initial_state()).with_steps(op_.steps);
    start.add_constant(-problem_.state_offset);
    return start;
  }

  void start_from_step_before() {
    Vector guess = result_.values.only_step(first_ - 1);
    for (const LocalIndex i : op_.dirichlet_nodes) guess[i] = result_.values.step(first_)[i];
    set_state(guess);
  }

  Vector state() const { return n_steps_ == 1 ? result_.values.only_step(first_) : result_.values; }

  void set_state(const Vector& values) {
    values.update_ghosts();
    for (int k = 0; k < n_steps_; ++k)
      std::copy_n(values.step(k), values.layout().n_local(), result_.values.step(first_ + k));
  }

  Evaluation evaluate(Derivatives derivatives) const {
    const ScopedTimer timer("nonlinear terms");
    Evaluation now{{}, {}, derivatives};
    for (int k = 0; k < n_steps_; ++k)
      now.parts.push_back(nonlinear_part(problem_, first_ + k, result_.values, drive_,
                                         {derivatives, op_.is_periodic}));
    const bool is_source = problem_.control_ambient.empty();
    now.residual = collect_rows_on(
        *op_.pattern, n_steps_, {}, [&](const RowBlock& block, int k, BlockValues& sums) {
          const int step = first_ + k;
          for (LocalIndex row = 0, i = block.first; row < block.size; ++row, ++i)
            sums[row] = problem_.load.step(step)[i] - now.parts[k].rows[i] +
                        (is_source ? drive_.step(step)[i] : 0);
          op_.add_state_rows(block, step, -1, result_.values, sums);
          op_.clear_dirichlet(block, sums.data());
        });
    return now;
  }

  /// The cycle of an earlier matrix serves while it takes no longer than it did.
  EquationSolver::System direction(Evaluation& now, double accuracy, bool needs_new_cycle) {
    if (needs_new_cycle || op_.is_periodic) forget_cycle();
    const std::shared_ptr<Level> tangent =
        op_.is_periodic ? tangent_level(problem_, std::move(now.parts), false)
                        : step_tangent(problem_, first_, std::move(now.parts[0]));
    const ScopedTimer timer("Newton steps");
    for (;;) {
      const bool is_new = !solver_;
      if (is_new && tangent->coarser == nullptr)
        add_galerkin_levels_like(*tangent, *problem_.level);
      if (is_new) solver_.emplace(*(cycle_level_ = tangent), multigrid_);
      solver_->change_equation(tangent->operators);
      EquationSolver::System system{now.residual, Vector::zeros_like(now.residual)};
      const int before = solver_->cycles();
      solver_->solve(system, accuracy);
      const int cycles = solver_->cycles() - before;
      result_.cycles += cycles;
      // A solve has two cycles beside its iterations.
      const double per_digit = std::max(cycles - 2, 1) / -std::log10(accuracy);
      if (is_new) cycles_per_digit_ = per_digit;
      const bool has_failed = !(system.error <= 2 * accuracy);
      if (has_failed || per_digit > 1.5 * cycles_per_digit_ + 1) forget_cycle();
      if (is_new || !has_failed) return system;
    }
  }

  void forget_cycle() {
    solver_.reset();
    cycle_level_ = nullptr;
  }

  /// Moves along a direction d to where d^T residual, the slope of the energy if there is one, has
  /// fallen well. Returns the length of the step.
  double search(const Vector& start, const Vector& d, Derivatives derivatives, Evaluation& now) {
    const double first_slope = dot(d, now.residual);
    const bool is_searched = first_slope > 0 && last_change_ > StatePolicy::undamped_change;
    std::array<double, 2> short_end{0, first_slope};
    std::array<double, 2> long_end{1, std::nan("")};
    double length = 1;
    for (int trial = 0;; ++trial) {
      set_state(
          make_vector(d, [&](std::size_t k, std::size_t) { return start[k] + length * d[k]; }));
      double slope = std::nan("");
      try {
        now = {};
        now = evaluate(derivatives);
        slope = dot(d, now.residual);
      } catch (const StateFault& fault) {
        if (trial == 0 && ++n_faults_ >= StatePolicy::most_faults) throw;
        if (trial >= StatePolicy::most_trials) throw;
      }
      if (trial == 0 && !now.residual.empty()) n_faults_ = 0;
      const double allowed = StatePolicy::slope_share * first_slope;
      const bool is_short = slope > allowed && !std::isnan(long_end[1]);
      if (std::isfinite(slope) &&
          (!is_searched || (slope >= -allowed && !is_short) || trial >= StatePolicy::most_trials))
        return length;
      if (trial >= StatePolicy::most_trials) throw no_solution();
      (is_short ? short_end : long_end) = {length, slope};
      const double secant = short_end[1] / (short_end[1] - long_end[1]);
      length = short_end[0] +
               (long_end[0] - short_end[0]) * (std::isnan(secant) ? 0.5 : clamp(secant, 0.2, 0.8));
    }
  }

  double relative(const Vector& change, const Vector& values) const {
    const double of_offset = StatePolicy::share_of_offset * std::abs(problem_.state_offset) *
                             std::sqrt(n_steps_ * total_of(op_.weights));
    const double size = weighted_norm(change, op_.weights);
    return ratio(size, std::max({weighted_norm(values, op_.weights), size, of_offset}));
  }

  /// Returns the estimate of the error that is left.
  double solve_steps() {
    set_state(state());
    const bool is_far = is_cold_ && (op_.inverse_step_length == 0 || op_.is_periodic);
    Evaluation now = evaluate(is_far ? Derivatives::cautious : Derivatives::exact);
    last_change_ = 1;
    n_faults_ = 0;
    bool has_moved_far = false;
    for (int count = 0; count < StatePolicy::most_steps; ++count) {
      const double expected =
          count == 0 && !is_far ? 0.1 * StatePolicy::roughest_step : square(last_change_);
      const double wanted = clamp(std::max(expected, 0.3 * accuracy_ / expected),
                                  StatePolicy::finest_step, StatePolicy::roughest_step);
      const bool is_exact = now.derivatives == Derivatives::exact;
      const EquationSolver::System step = direction(now, wanted, has_moved_far);
      ++result_.newton_steps;
      Vector start = state();
      const double change = relative(step.x, start);
      const double contraction = count == 0 ? 1 : change / last_change_;
      const double left = change * std::max(step.error, is_exact ? std::min(contraction, 1.0) : 1);
      const bool is_rounding =
          change <= EquationSolver::usable_error && contraction > 0.5 && count > 0;
      if (((left <= accuracy_ || is_rounding) && step.error < 1) ||
          Watchdog::interrupts("Newton step of the state", result_.newton_steps)) {
        start.add(1, step.x);
        set_state(start);
        return left;
      }
      const bool is_descent = step.error < 1 && dot(step.x, now.residual) > 0;
      if (is_exact && !(is_descent || (change < last_change_ && step.error < 1))) {
        now = evaluate(Derivatives::cautious);
        has_moved_far = true;
        continue;
      }
      if (!std::isfinite(change)) break;
      last_change_ = change;
      const double length =
          search(start, step.x,
                 is_exact && contraction > 1 ? Derivatives::cautious : Derivatives::exact, now);
      has_moved_far = length * change > StatePolicy::stale_change;
    }
    throw no_solution();
  }

  RunError no_solution() const {
    const std::string origin =
        problem_.nonlinearity != nullptr ? problem_.nonlinearity->origin() : "Control/Kind";
    return RunError(origin +
                    ": Newton's method found no solution of the state equation. There may be none, "
                    "as when a source grows faster than the losses, or a term may jump with the "
                    "state" +
                    (op_.inverse_step_length > 0 ? "; shorter time steps may help" : ""));
  }

  const DiscreteProblem& problem_;
  const Operators& op_;
  const Vector& drive_;
  Multigrid multigrid_;
  double accuracy_;
  /// The steps that are solved together, and the first of them
  int n_steps_;
  int first_ = 0;
  bool is_cold_;
  EquationSolution result_;

  double last_change_ = 1;
  int n_faults_ = 0;
  std::shared_ptr<const Level> cycle_level_;
  std::optional<EquationSolver> solver_;
  double cycles_per_digit_ = 0;
};

}  // namespace

EquationSolution solve_by_newton(const DiscreteProblem& problem, const Vector& drive, Vector start,
                                 Multigrid multigrid, double accuracy) {
  return StateNewton(problem, drive, std::move(start), multigrid, accuracy).run();
}

}  // namespace spoc
