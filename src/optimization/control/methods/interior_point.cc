// Mehrotra's predictor-corrector method, with a barrier for every bound and kink.

#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/optimization/control/schemes/barrier.h"

namespace spoc {
namespace {

class InteriorPoint {
 public:
  InteriorPoint(const MethodContext& context, Iterate start, double krylov_reduction)
      : context_(context),
        krylov_reduction_(krylov_reduction),
        problem_(context.problem),
        op_(problem_.operators()),
        solver_(make_gmres_solver(*problem_.level, context.settings.multigrid)),
        x_(context.monitor.certify(context.monitor.estimate(std::move(start))).take_point()),

        control_(x_.control, op_.controls->weights),
        state_(x_.state, op_.weights) {
    control_.add_l1_and_bounds(problem_.bounds(), problem_.l1_weight(), control_slope_);
    if (problem_.state_terms) add_state_hinges();
    choose_start();
  }

  /// Returns false if the path ends before the monitor has a verdict.
  bool run() {
    Monitor& monitor = context_.monitor;
    const double first_mu = mean_product(0);
    for (;;) {
      set_matrix();
      const double mu = mean_product(0);
      BlockVector direction;
      const double affine_step = std::min(1.0, newton_step(shifts(0, false), direction));
      const double centring =
          std::max(std::pow(ratio(mean_product(affine_step), mu), 3), least_centring);
      const double longest =
          recentre(centring * mu, newton_step(shifts(centring * mu, true), direction), direction);
      const double step = std::min(1.0, boundary_share * longest);
      // All solves with one matrix make one Newton step.
      monitor.count_linear_solve(std::exchange(krylov_iterations_, 0));
      advance(x_, step, direction);
      control_.advance(step);
      state_.advance(step);
      if (problem_.state_terms) x_.state_multiplier = state_multiplier();
      if (monitor.end_iteration(monitor.estimate(purified()), mu)) return true;
      // Rounding has the last word, or the multipliers have run away.
      if (!(mu >= 1e-40 * first_mu && mu <= 1e40 * first_mu && step > 1e-12)) return false;
    }
  }

 private:
  static constexpr double boundary_share = 0.99;
  static constexpr double least_centring = 1e-4;

  void add_state_hinges() {
    const StateTerms& terms = *problem_.state_terms;
    const auto at_free_nodes = [&](Vector prices, double factor) {
      prices.scale(factor);
      op_.clear_dirichlet(prices);
      return prices;
    };
    const Vector walls = at_free_nodes(Vector(op_.layout(), op_.steps, 1), HUGE_VAL);
    state_.add(-1, terms.bounds.lower, walls);
    state_.add(1, terms.bounds.upper, walls);
    state_.add(1, terms.tracking.place, at_free_nodes(terms.tracking.slope, 2));
    state_.add(1, terms.excess.place, at_free_nodes(terms.excess.slope, 1));
  }

  Vector state_multiplier() const {
    const StateTerms& terms = *problem_.state_terms;
    Vector multiplier = state_.force();
    // At a Dirichlet node it is the slope of the terms at the given value.
    for (int step = 0; step < op_.steps; ++step)
      for (const LocalIndex i : op_.dirichlet_nodes) {
        const std::size_t k = multiplier.offset(step) + i;
        multiplier[k] = (x_.state[k] > terms.tracking.place[k] ? 2 * terms.tracking.slope[k] : 0) +
                        (x_.state[k] > terms.excess.place[k] ? terms.excess.slope[k] : 0);
      }
    multiplier.add(-1, terms.tracking.slope);
    return multiplier;
  }

  /// The barrier starts as large as the control and its gradient may become.
  void choose_start() {
    const Box& bounds = problem_.bounds();
    const double state_per_control =
        context_.gain * std::sqrt(op_.control_density / op_.tracking_density);
    const Vector pulls = problem_.pull(x_.adjoint);
    double pull = max_magnitude(make_vector(
        pulls, [&](std::size_t k, std::size_t) { return bounds.is_fixed(k) ? 0 : pulls[k]; }));
    double size = std::max(max_magnitude(x_.control), pull / context_.curvature());
    if (problem_.state_terms) {
      const StateTerms& terms = *problem_.state_terms;
      const double distance = max_magnitude(make_vector(x_.state, [&](std::size_t k, std::size_t) {
        return terms.violation(k, x_.state[k]) +
               (terms.tracking.slope[k] > 0 ? std::abs(x_.state[k] - terms.tracking.place[k]) : 0) +
               (terms.excess.slope[k] > 0 ? std::max(x_.state[k] - terms.excess.place[k], 0.0) : 0);
      }));
      size = std::max(size, distance / state_per_control);
      pull =
          std::max(pull, (max_magnitude(terms.tracking.slope) + max_magnitude(terms.excess.slope)) *
                             state_per_control / op_.control_density);
    }
    if (size == 0) size = 1;
    pull = std::max(pull, problem_.l2_weight * size +
                              (problem_.state_terms ? square(context_.gain) * size : 0));
    const double widest = max_magnitude(difference(bounds.upper, bounds.lower));
    size =
        std::min(clamp(pull / problem_.l2_weight, size, 30 * size), widest > 0 ? widest / 2 : size);
    const double mu = 0.3 * size * std::max(pull, max_magnitude(problem_.l1_weight()));
    least_curvature_ = 1e-12 * context_.curvature();

    control_.start(x_.control, mu, size);
    state_.start(x_.state, op_.control_density * mu, state_per_control * size);
    if (problem_.state_terms) x_.state_multiplier = state_multiplier();
  }

  double mean_product(double step) const {
    return control_.mean_product_with(state_, step, op_.control_density);
  }

  void set_matrix() {
    const Box& bounds = problem_.bounds();
    Vector diagonal = control_.diagonal();
    for_each_entry(diagonal, [&](std::size_t k, std::size_t) {
      diagonal[k] = bounds.is_fixed(k) ? HUGE_VAL : diagonal[k] + least_curvature_;
    });
    const double least = std::min(value_range(diagonal)[0], context_.curvature());
    for_each_entry(diagonal, [&](std::size_t k, std::size_t i) {
      diagonal[k] = 1 / (op_.controls->weights[i] * (problem_.l2_weight + diagonal[k]));
    });
    solver_->set_matrix({problem_.l2_weight, std::move(diagonal), least,
                         problem_.state_terms ? state_.diagonal() : Vector()});
  }

  struct Shifts {
    Vector control;
    Vector state;
  };

  Shifts shifts(double target, bool is_corrector) {
    return {control_.shift(x_.control, target, is_corrector),
            state_.shift(x_.state, op_.control_density * target, is_corrector)};
  }

  /// Gondzio's centrality correctors, while solves are cheap and lengthen a short step. Returns the
  /// longest step.
  double recentre(double target, double longest, BlockVector& direction) {
    constexpr int most_correctors = 3;
    constexpr int cheap_iterations = 8;
    for (int count = 0;
         count < most_correctors && longest < 0.8 && last_iterations_ <= cheap_iterations;
         ++count) {
      const double aim = std::min(1.0, 1.5 * longest + 0.15);
      BlockVector corrected = direction;
      const double found =
          newton_step({control_.recentred_shift(x_.control, target, aim),
                       state_.recentred_shift(x_.state, op_.control_density * target, aim)},
                      corrected);
      if (found < 1.01 * longest) {
        control_.undo_recentring();
        state_.undo_recentring();
        break;
      }
      longest = found;
      direction = std::move(corrected);
    }
    return longest;
  }

  /// Improves the direction, which may be empty, and returns the longest step that stays inside.
  double newton_step(const Shifts& shifts, BlockVector& direction) {
    BlockVector rhs =
        blocks(problem_.state_residual(x_), problem_.adjoint_residual(x_), problem_.gradient(x_));
    rhs[2].add(1, control_slope_);
    rhs[2].add(1, control_.force());
    rhs[2].add(1, shifts.control);
    for_each_entry(rhs[2], [&](std::size_t k, std::size_t i) {
      rhs[2][k] *= problem_.bounds().is_fixed(k) ? 0 : -op_.controls->weights[i];
    });
    if (problem_.state_terms) {
      const Vector& shift = shifts.state;
      for_each_entry(shift,
                     [&](std::size_t k, std::size_t i) { rhs[1][k] -= op_.weights[i] * shift[k]; });
    }
    if (!direction.empty()) {
      const BlockVector reached = solver_->matrix().times(op_, direction);
      for (std::size_t k = 0; k < rhs.size(); ++k) rhs[k].add(-1, reached[k]);
    }
    KrylovResult krylov = solver_->solve(std::move(rhs), krylov_reduction_);
    krylov_iterations_ += last_iterations_ = krylov.iterations;
    accumulate(std::move(krylov.solution), direction);
    return -op_.comm().max(-std::min(control_.follow(direction[2]), state_.follow(direction[0])));
  }

  /// The control exactly at the bounds and zeros that the gradient presses it against.
  Iterate purified() const {
    const ControlTerm& term = *problem_.control_term;
    const Vector gradient = problem_.gradient(x_);
    const double scale = std::max(problem_.controls().norm(problem_.pull(x_.adjoint)),
                                  problem_.l2_weight * problem_.controls().norm(x_.control));
    const double step = std::max(scale > 0 ? problem_.controls().norm(x_.control) / scale : 0,
                                 1 / context_.curvature());
    Iterate x = x_;
    for_each_entry(gradient, [&](std::size_t k, std::size_t i) {
      const double v = term.prox_entry(k, i, x.control[k] - step * gradient[k], step);
      if (!term.is_inactive(k, i, v)) x.control[k] = v;
    });
    if (problem_.state_terms && is_state_free()) x.state_multiplier.fill(0);
    return x;
  }

  /// Whether the multiplier, even many times over, takes the state to no bound and no kink. It then
  /// tends to 0, and never gets there.
  bool is_state_free() const {
    const double step = 1e3 / op_.tracking_density;
    Vector moved = x_.state;
    moved.add(step, x_.state_multiplier);
    return max_magnitude(difference(problem_.state_terms->prox(moved, step), moved)) == 0;
  }

  const MethodContext& context_;
  double krylov_reduction_;
  const DiscreteProblem& problem_;
  const Operators& op_;
  std::unique_ptr<NewtonSolver> solver_;
  Iterate x_;
  /// The linear part of the L1 term
  Vector control_slope_;
  Barrier control_;
  Barrier state_;
  double least_curvature_ = 0;
  int krylov_iterations_ = 0;
  int last_iterations_ = 0;
};

}  // namespace

void run_interior_point(const MethodContext& context, Iterate start) {
  // Rough solves mostly do. Where they do not, the barrier vanishes before their errors have.
  constexpr double rough = 1e-2;
  constexpr double tight = 1e-6;
  if (!InteriorPoint(context, start, rough).run())
    InteriorPoint(context, std::move(start), tight).run();
}

}  // namespace spoc
