#include "spoc/optimization/control/joint/joint_solve.h"

#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/certificate/stopping_rule.h"
#include "spoc/optimization/control/joint/joint_certificate.h"
#include "spoc/optimization/control/schemes/barrier.h"

namespace spoc {
namespace {

/// The effect always belongs to the control, which stays within its bounds.
class JointInteriorPoint {
 public:
  JointInteriorPoint(const JointProblem& problem, const SolverSettings& settings)
      : problem_(problem),
        term_(*problem.control_term),
        comm_(problem.linear.comm()),
        settings_(settings),
        control_weights_(problem.controls->layout(), 1, 1),
        row_weights_(problem.limits.shared_layout(), 1, 1),
        controls_(problem.controls->zeros(), control_weights_),
        rows_(problem.limits, row_weights_) {
    const Vector prices = make_vector(term_.l1_weight(), [&](std::size_t k, std::size_t) {
      return term_.l1_weight()[k] * problem.controls->weights[k];
    });
    controls_.add_l1_and_bounds(term_.bounds(), prices, slope_);
    rows_.add(1, problem.limits, Vector(problem.limits.shared_layout(), 1, HUGE_VAL));
    choose_start();
    newton_ =
        problem.has_rows() ? make_factored_newton(problem, units_) : make_low_rank_newton(problem);
  }

  JointResult run(const Observer& observer) {
    // The gap fixes the control only to about its root, so the method goes on while it can.
    constexpr double share_of_tolerance = 1e-3;
    constexpr int patience_within_tolerance = 3;
    const double tolerance = settings_.tolerance;
    StoppingRule rule{tolerance, settings_.max_iterations.value_or(200), 30};
    const int first_count = problem_.states.iterations();
    Progress progress;
    JointResult result;
    result.figures.residual = HUGE_VAL;
    while (!result.has_ended()) {
      const double violation_before = value_.violation;
      const bool has_moved = step();
      result.counts = {result.counts.outer + 1, result.counts.outer + 1,
                       problem_.states.iterations() - first_count};
      const Figures figures = figures_of(value_);
      if (progress.note(result.counts.outer, figures.residual) || result.control.empty()) {
        result.figures = figures;
        result.control = point_.control;
        best_gradient_ = gradient_;
      }
      if (observer.on_iteration)
        observer.on_iteration({problem_.controls->layout()->n_global(), true, result.counts,
                               figures.objective, figures.residual, mean_product(0)},
                              {Vector(), Vector(), point_.control});
      if (result.figures.residual <= tolerance) rule.patience = patience_within_tolerance;
      progress.decide(rule, observer.wants_stop, has_moved ? figures.residual : std::nan(""),
                      figures.residual <= share_of_tolerance * tolerance, result);
      if (value_.violation > std::max(violation_before / 2, tolerance * problem_.state_scale))
        look_for_conflict(result);
      if (!problem_.is_positive &&
          value_.objective < first_objective_ - endless * problem_.state_scale)
        std::tie(result.status, result.stopped_by) =
            std::pair(Status::unbounded, StopCause::certificate);
    }
    if (result.status == Status::not_converged && result.figures.residual <= tolerance)
      std::tie(result.status, result.stopped_by) =
          std::pair(Status::converged, StopCause::residual);
    if (result.status == Status::converged) purify(result);
    return result;
  }

 private:
  /// So many times its natural size stands for no limit.
  static constexpr double endless = 1e7;

  /// In the middle of a barrier that is as large as the control and the objective may become.
  void choose_start() {
    const Box& bounds = term_.bounds();
    const auto by_entry = [&](auto value) {
      return make_vector(bounds.lower, [&](std::size_t k, std::size_t) { return value(k); });
    };
    const Vector effect = problem_.states.effect_of(
        by_entry([&](std::size_t k) { return bounds.is_fixed(k) ? 0.0 : 1.0; }));
    const double gain = max_magnitude(effect);
    const double widest = max_magnitude(difference(bounds.upper, bounds.lower));
    const double size =
        std::min(gain > 0 ? problem_.state_scale / gain : 1, widest > 0 ? widest / 2 : 1);
    point_.control = by_entry([&](std::size_t k) {
      const double inset = std::min(size, (bounds.upper[k] - bounds.lower[k]) / 2);
      return clamp(0, bounds.lower[k] + inset, bounds.upper[k] - inset);
    });
    point_.extras = Vector(problem_.extras.columns(), 1);
    evaluate();
    if (problem_.has_peak()) start_peak();
    first_objective_ = value_.objective;

    const Vector no_force = Vector::zeros_like(problem_.limits);
    const Vector pulls = gradient_of(problem_, point_, no_force);
    const double cost =
        size * sum_over_entries(
                   pulls,
                   [&](std::size_t k, std::size_t i) {
                     const double weight = problem_.controls->weights[i];
                     return bounds.is_fixed(k)
                                ? 0
                                : std::abs(pulls[k]) +
                                      weight * (term_.l1_weight()[i] + problem_.l2_weight * size);
                   }) +
        (problem_.has_peak() ? problem_.state_scale : 0);
    least_scale_ = 1e-5 * (problem_.has_peak() ? problem_.state_scale : problem_.constant);
    const double n_free =
        total_of(by_entry([&](std::size_t k) { return bounds.is_fixed(k) ? 0.0 : 1.0; }));
    const double n_terms =
        std::max(n_free + static_cast<double>(problem_.limits.layout().n_global()), 1.0);
    units_ = {size, problem_.state_scale, (cost > 0 ? cost : 1) / n_terms};
    if (least_scale_ == 0) least_scale_ = 1e-9 * n_terms * units_.cost;
    controls_.start(point_.control, units_.cost, 0);
    rows_.start(value_.rows, units_.cost, problem_.state_scale);
    gradient_ = gradient_of(problem_, point_, rows_.force());
  }

  void start_peak() {
    double largest = -HUGE_VAL;
    for (std::size_t k = 0; k < problem_.kinds.size(); ++k)
      if (problem_.kinds[k] == RowKind::peak)
        largest = std::max(largest, value_.rows[k] - problem_.limits[k]);
    largest = comm_.max(largest);
    if (owns_peak()) point_.extras[0] = largest + problem_.state_scale;
    value_ = value_of(problem_, point_);
  }

  bool owns_peak() const {
    return point_.extras.n_owned() > 0 && point_.extras.layout().first_owned() == 0;
  }

  void evaluate() {
    point_.effect = problem_.states.effect_of(point_.control);
    value_ = value_of(problem_, point_);
  }

  /// The sum of the barrier's products after a step, and their number
  std::array<double, 2> products(double length) const {
    std::array<double, 2> sums = controls_.complementarity(length);
    const std::array<double, 2> of_rows = rows_.complementarity(length);
    sums = {sums[0] + of_rows[0], sums[1] + of_rows[1]};
    comm_.sum_in_place(sums.data(), sums.size());
    return sums;
  }

  double mean_product(double length) const {
    const std::array<double, 2> sums = products(length);
    return ratio(sums[0], sums[1]);
  }

  /// Of the Lagrangian with the barrier's multipliers; 0 at fixed controls.
  Vector control_slopes(const Vector& shift) const {
    const Vector force = controls_.force();
    return make_vector(gradient_, [&](std::size_t k, std::size_t) {
      return term_.bounds().is_fixed(k) ? 0 : gradient_[k] + slope_[k] + force[k] + shift[k];
    });
  }

  /// Returns the longest step that stays inside.
  double find_direction(double target, bool is_corrector, JointPoint& direction) {
    const Vector row_shift = rows_.shift(value_.rows, target, is_corrector);
    Vector row_force = rows_.force();
    row_force.add(1, row_shift);
    JointPoint forces{control_slopes(controls_.shift(point_.control, target, is_corrector)),
                      problem_.rows.transposed_times(row_shift),
                      problem_.extras.transposed_times(row_force)};
    if (owns_peak()) forces.extras[0] += 1;
    for (Vector* force : {&forces.control, &forces.effect, &forces.extras}) force->scale(-1);
    direction = newton_->solve(forces);
    double longest = controls_.follow(direction.control);
    if (problem_.has_rows()) {
      Vector change = problem_.rows * direction.effect;
      change.add(1, problem_.extras * direction.extras);
      longest = std::min(longest, rows_.follow(change));
    }
    return -comm_.max(-longest);
  }

  bool step() {
    constexpr double boundary_share = 0.99;
    constexpr double least_centring = 1e-4;
    constexpr double least_curvature = 1e-10;
    Vector diagonal = controls_.diagonal();
    diagonal.add_constant(least_curvature * units_.cost / square(units_.control));
    newton_->set_diagonals(diagonal, rows_.diagonal());
    const double mu = mean_product(0);
    JointPoint direction;
    double centring = 0;
    if (mu > 0) {
      const double affine = std::min(1.0, find_direction(0, false, direction));
      centring = std::max(std::pow(mean_product(affine) / mu, 3), least_centring);
    }
    const double length =
        std::min(1.0, boundary_share * find_direction(centring * mu, true, direction));
    if (!(length > 1e-12) || !std::isfinite(max_magnitude(direction.control))) return false;
    point_.control.add(length, direction.control);
    point_.extras.add(length, direction.extras);
    for_each_entry(point_.control, [&](std::size_t k, std::size_t) {
      point_.control[k] = term_.bounds().project(k, point_.control[k]);
    });
    controls_.advance(length);
    rows_.advance(length);
    evaluate();
    gradient_ = gradient_of(problem_, point_, rows_.force());
    return true;
  }

  double scale_of(double objective) const {
    return problem_.is_positive ? std::max(objective, least_scale_) : problem_.state_scale;
  }

  /// Where there is no bound, as for an unlimited control without a price, the barrier's products
  /// and the work of the slopes that are left stand for the gap.
  Figures figures_of(const JointValue& value) const {
    Figures figures;
    figures.objective = value.objective;
    double gap = value.objective - dual_bound(problem_, point_, rows_.force());
    if (std::isfinite(gap)) {
      figures.duality_gap = gap;
    } else {
      const Vector slopes = control_slopes(problem_.controls->zeros());
      gap = products(0)[0] + sum_over_entries(slopes, [&](std::size_t k, std::size_t) {
              return std::abs(slopes[k]) * std::max(std::abs(point_.control[k]), units_.control);
            });
    }
    figures.residual =
        std::max(std::abs(gap) / scale_of(value.objective), value.violation / problem_.state_scale);
    return figures;
  }

  void look_for_conflict(JointResult& result) const {
    const auto conflict = find_conflict(problem_, rows_.force(), endless * units_.control);
    if (!conflict) return;
    result.conflict = *conflict;
    std::tie(result.status, result.stopped_by) =
        std::pair(Status::infeasible, StopCause::certificate);
  }

  /// Puts the control exactly on the bounds and zeros that the gradient presses it against, if the
  /// tolerance allows.
  void purify(JointResult& result) {
    const ControlSpace& controls = *problem_.controls;
    const Vector& u = result.control;
    const Vector gradient = make_vector(u, [&](std::size_t k, std::size_t i) {
      return term_.bounds().is_fixed(k) ? 0 : best_gradient_[k] / controls.weights[i];
    });
    const double pull = std::max(max_magnitude(gradient), problem_.l2_weight * max_magnitude(u));
    for (const double share : {1.0, 1e-2, 1e-4}) {
      const double length = share * ratio(std::max(max_magnitude(u), units_.control), pull);
      point_.control = make_vector(u, [&](std::size_t k, std::size_t i) {
        const double v = term_.prox_entry(k, i, u[k] - length * gradient[k], length);
        return term_.is_inactive(k, i, v) ? u[k] : v;
      });
      evaluate();
      Figures figures = result.figures;
      const double loss = value_.objective - std::exchange(figures.objective, value_.objective);
      if (figures.duality_gap) *figures.duality_gap += loss;
      figures.residual =
          std::max(figures.residual + std::max(loss, 0.0) / scale_of(value_.objective),
                   value_.violation / problem_.state_scale);
      if (!(figures.residual <= settings_.tolerance)) continue;
      result.figures = figures;
      result.control = point_.control;
      return;
    }
  }

  const JointProblem& problem_;
  const ControlTerm& term_;
  Communicator comm_;
  const SolverSettings& settings_;
  Vector control_weights_;
  Vector row_weights_;
  Barrier controls_;
  Barrier rows_;
  /// The linear part of the L1 term
  Vector slope_;
  JointUnits units_{};
  double least_scale_ = 0;
  double first_objective_ = 0;
  std::unique_ptr<JointNewton> newton_;
  JointPoint point_;
  JointValue value_{};
  Vector gradient_;
  Vector best_gradient_;
};

}  // namespace

JointResult solve_joint(const JointProblem& problem, const SolverSettings& settings,
                        const Observer& observer) {
  return JointInteriorPoint(problem, settings).run(observer);
}

}  // namespace spoc
