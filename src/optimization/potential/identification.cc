// Algorithms 3 to 5 of Clason and Valkonen: the extragradient method with the proximal map of one
// pointwise fitting term.

#include "spoc/optimization/potential/identification.h"

#include <cmath>

#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/certificate/stopping_rule.h"
#include "spoc/optimization/control/schemes/extragradient.h"
#include "spoc/optimization/potential/potential_equation.h"

namespace spoc {
namespace {

/// f(y) = (share (y - y_d)^2 / 2 + h(y)) / alpha at each node, with the state terms h.
class Fitting {
 public:
  Fitting(const DiscreteProblem& problem, double gamma)
      : problem_(problem),
        terms_(*problem.state_terms),
        w_(problem.operators().weights),
        gamma_(gamma),
        shares_(problem.operators().lumped_state_hessian()) {
    for_each_entry(shares_, [&](std::size_t k, std::size_t) { shares_[k] /= w_[k]; });
  }

  /// f(v) + (v - y)^2 / (2 gamma) at the proximal point v
  double value(const Vector& y) const {
    return sum_over_entries(y, [&](std::size_t k, std::size_t) {
      const double v = prox(k, y[k], gamma_);
      return w_[k] *
             ((shares_[k] * square(v - problem_.desired_state[k]) / 2 + terms_.value_entry(k, v)) /
                  problem_.l2_weight +
              (gamma_ > 0 ? square(v - y[k]) / (2 * gamma_) : 0));
    });
  }

  /// The constant of strong convexity of F^*: gamma, and for a smooth f the inverse of its
  /// curvature.
  double dual_convexity(bool is_smooth) const {
    return gamma_ + (is_smooth ? ratio(problem_.l2_weight, max_magnitude(shares_)) : 0);
  }

  /// The paper's rules (P2) and (P1)
  Vector dual_prox(const Vector& v, double sigma) const {
    return make_vector(v, [&, damping = 1 + sigma * gamma_](std::size_t k, std::size_t) {
      return sigma / damping * (v[k] / sigma - prox(k, v[k] / sigma, damping / sigma));
    });
  }

 private:
  double prox(std::size_t k, double x, double step) const {
    const double s = step / problem_.l2_weight;
    const double stiffness = 1 + s * shares_[k];
    return terms_.prox_entry(k, (x + s * shares_[k] * problem_.desired_state[k]) / stiffness,
                             s / stiffness);
  }

  const DiscreteProblem& problem_;
  const StateTerms& terms_;
  const Vector& w_;
  double gamma_;
  Vector shares_;
};

/// The paper's steps rest on an estimate of |S'| at the start. Where secants keep breaking the
/// condition sigma tau |S'|^2 < 1, this halves both steps.
class StepGuard {
 public:
  void watch(double state_change, double potential_change, SaddlePoint& point) {
    if (point.sigma * point.tau * square(state_change) > square(potential_change)) ++violations_;
    if (++count_ < window) return;
    if (violations_ > window / 4) {
      point.sigma /= 2;
      point.tau /= 2;
    }
    count_ = violations_ = 0;
  }

 private:
  static constexpr int window = 50;
  int count_ = 0;
  int violations_ = 0;
};

class Identifier {
 public:
  Identifier(const DiscreteProblem& problem, const Identification& data,
             const SolverSettings& settings)
      : problem_(problem),
        data_(data),
        volumes_(data.masses.volumes),
        fitting_(problem, data.moreau_yosida),
        equation_(problem, data.masses, settings.multigrid, 1e-6),
        x_(problem.zero_iterate()),
        state_ahead_(x_.state) {}

  SaddlePoint first_point(const Iterate* warm_start) {
    SaddlePoint point{data_.start, problem_.operators().zeros(), 0, 0};
    if (warm_start != nullptr && !warm_start->fitting_multiplier.empty()) {
      point.u =
          data_.masses.mean_products(warm_start->control, Vector(x_.state.shared_layout(), 1, 1));
      point.p = warm_start->fitting_multiplier;
    }
    point.u = projected(point.u, 1);
    equation_.solve_state(point.u, x_.state);
    const double size = weighted_norm(point.u, volumes_);
    point.sigma =
        1 /
        std::max(1.0, size > 0 ? weighted_norm(x_.state, problem_.operators().weights) / size : 0);
    point.tau = 0.99 * point.sigma;
    return point;
  }

  SaddleProblem saddle() {
    return {
        [this](const Vector& u) {
          // The extrapolated point keeps to the bounds too, or they would not keep S defined.
          equation_.solve_state(projected(u, 1), state_ahead_);
          return state_ahead_;
        },
        [this](const Vector& u, const Vector& p) {
          equation_.solve_state(u, x_.state);
          return equation_.adjoint(u, x_.state, p, x_.adjoint);
        },
        [this](const Vector& v, double tau, const Vector&) { return projected(v, 1 / (1 + tau)); },
        [this](const Vector& v, double sigma) { return fitting_.dual_prox(v, sigma); },
        /*primal_convexity=*/1,
        /*dual_convexity=*/data_.moreau_yosida,
        /*longest_primal_step=*/0.25};
  }

  /// Fixed steps converge linearly, and fastest where tau over sigma is this. Steps that shrink
  /// beyond it only slow the method down.
  double balanced_step_ratio() const {
    return fitting_.dual_convexity(problem_.operators().observation->has_tracking_term());
  }

  /// The residual is that of the critical point conditions (1.6), relative to u and to S(u).
  void assess(const SaddlePoint& point, const Vector& gradient,
              IdentificationResult& result) const {
    const Vector& w = problem_.operators().weights;
    const Vector& u = point.u;
    const double size = weighted_norm(u, volumes_);
    const double primal = weighted_norm(difference(projected(gradient, -1), u), volumes_);
    const double state_size = weighted_norm(x_.state, w);
    const double dual_size = weighted_norm(point.p, w);
    const double sigma = dual_size > 0 && state_size > 0 ? dual_size / state_size : 1;
    Vector shifted = point.p;
    shifted.add(sigma, x_.state);
    const double dual = weighted_norm(difference(fitting_.dual_prox(shifted, sigma), point.p), w);

    const auto [l1, used, volume] = sums_over_entries(
        u, [&](std::size_t k, std::size_t) { return volumes_[k] * std::abs(u[k]); },
        [&](std::size_t k, std::size_t) { return u[k] != 0 ? volumes_[k] : 0; },
        [&](std::size_t k, std::size_t) { return volumes_[k]; });
    Figures& figures = result.figures;
    figures.objective = fitting_.value(x_.state) + square(size) / 2;
    figures.control_l2 = size;
    figures.control_l1 = l1;
    figures.support = used / volume;
    figures.residual = std::hypot(ratio(primal, std::max(size, primal)),
                                  ratio(dual, std::max(sigma * state_size, dual)));
    figures.is_convex = false;
    result.solution = {x_.state, x_.adjoint, equation_.at_nodes(u), {}, {}, point.p};
    result.potential = u;
    result.counts.newton = equation_.solves();
    result.counts.krylov = equation_.iterations();
  }

 private:
  Vector projected(const Vector& v, double factor) const {
    return make_vector(
        v, [&](std::size_t k, std::size_t) { return data_.bounds.project(k, factor * v[k]); });
  }

  const DiscreteProblem& problem_;
  const Identification& data_;
  const Vector& volumes_;
  Fitting fitting_;
  PotentialEquation equation_;
  Iterate x_;
  Vector state_ahead_;
};

}  // namespace

IdentificationResult identify(const DiscreteProblem& problem, const Identification& identification,
                              const SolverSettings& settings, const Observer& observer,
                              const Iterate* warm_start) {
  const Acceleration wanted = settings.primal_dual.acceleration;
  const Acceleration acceleration =
      wanted == Acceleration::automatic ? Acceleration::primal : wanted;
  const int limit = settings.max_iterations.value_or(10000);
  Identifier identifier(problem, identification, settings);
  SaddlePoint start = identifier.first_point(warm_start);
  // This form lengthens the primal step, which needs room below its limit.
  if (acceleration == Acceleration::dual) {
    start.tau /= 10;
    start.sigma *= 10;
  }
  IdentificationResult result;
  identifier.assess(start, Vector::zeros_like(start.u), result);
  const IdentificationResult first = result;
  Progress progress;
  StepGuard guard;

  const auto ends_run = [&](SaddlePoint& point, const Vector& gradient) {
    const double moved =
        weighted_norm(difference(point.u, result.potential), identification.masses.volumes);
    const double size = std::max(result.figures.control_l2, first.figures.control_l2);
    const Vector state_before = result.solution.state;
    identifier.assess(point, gradient, result);
    // A change within the solver's error gives no secant.
    if (moved > 1e-8 * size)
      guard.watch(weighted_norm(difference(state_before, result.solution.state),
                                problem.operators().weights),
                  moved, point);

    const Figures& figures = result.figures;
    progress.note(++result.counts.outer, figures.residual);
    if (observer.on_iteration)
      observer.on_iteration({problem.operators().layout()->n_global(), true, result.counts,
                             figures.objective, figures.residual, point.tau},
                            result.solution);
    progress.decide({settings.tolerance, limit, limit}, observer.wants_stop, figures.residual,
                    figures.residual <= settings.tolerance, result);
    // Shrinking primal steps would take very long to undo a leap.
    const bool has_leapt = acceleration == Acceleration::primal && size > 0 && moved > 10 * size;
    return result.has_ended() || has_leapt;
  };
  try {
    for (; !result.has_ended(); start.tau /= 4, start.sigma /= 4) {
      result.potential = start.u;
      result.solution = first.solution;
      result.figures = first.figures;
      SaddleProblem saddle = settings.primal_dual.applied_to(identifier.saddle());
      if (wanted == Acceleration::automatic && settings.primal_dual.accelerated_iterations == 0)
        saddle.least_step_ratio = identifier.balanced_step_ratio();
      extragradient(saddle, acceleration, start, ends_run);
    }
  } catch (const Interrupted&) {
    result.status = Status::stopped;
    result.stopped_by = StopCause::request;
  } catch (const LostEllipticity& error) {
    result.stopped_by = StopCause::loss_of_ellipticity;
    result.failure = error.what();
  }
  return result;
}

}  // namespace spoc
