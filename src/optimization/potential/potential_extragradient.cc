// Algorithms 3 to 5 of Clason and Valkonen: the extragradient method with the proximal map of one
// pointwise fitting term.

#include <cmath>

#include "spoc/optimization/control/certificate/stopping_rule.h"
#include "spoc/optimization/control/schemes/extragradient.h"
#include "spoc/optimization/potential/fitting.h"

namespace spoc {
namespace {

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
             const SolverSettings& settings, const Iterate* warm_start)
      : problem_(problem),
        data_(data),
        volumes_(data.masses.volumes),
        fitting_(problem, data.moreau_yosida),
        equation_(problem, data.masses, settings.multigrid, 1e-6),
        x_(first_point_of(problem, data, warm_start)),
        state_ahead_(x_.y) {}

  SaddlePoint first_point() {
    SaddlePoint point{x_.u, x_.p, 0, 0};
    equation_.solve_state(point.u, x_.y);
    const double size = weighted_norm(point.u, volumes_);
    point.sigma =
        1 / std::max(1.0, size > 0 ? weighted_norm(x_.y, problem_.operators().weights) / size : 0);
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
          equation_.solve_state(u, x_.y);
          return equation_.adjoint(u, x_.y, p, x_.z);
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

  void assess(const SaddlePoint& point, const Vector& gradient,
              IdentificationResult& result) const {
    spoc::assess(problem_, data_, fitting_, equation_, {point.u, point.p, x_.y, x_.z, gradient},
                 result);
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
  PotentialPoint x_;
  Vector state_ahead_;
};

}  // namespace

IdentificationResult identify_by_extragradient(const DiscreteProblem& problem,
                                               const Identification& identification,
                                               const SolverSettings& settings,
                                               const Observer& observer,
                                               const Iterate* warm_start) {
  const Acceleration wanted = settings.primal_dual.acceleration;
  const Acceleration acceleration =
      wanted == Acceleration::automatic ? Acceleration::primal : wanted;
  const int limit = settings.max_iterations.value_or(10000);
  Identifier identifier(problem, identification, settings, warm_start);
  SaddlePoint start = identifier.first_point();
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
  const auto iterate = [&] {
    for (; !result.has_ended(); start.tau /= 4, start.sigma /= 4) {
      result.potential = start.u;
      result.solution = first.solution;
      result.figures = first.figures;
      SaddleProblem saddle = settings.primal_dual.applied_to(identifier.saddle());
      if (wanted == Acceleration::automatic && settings.primal_dual.accelerated_iterations == 0)
        saddle.least_step_ratio = identifier.balanced_step_ratio();
      extragradient(saddle, acceleration, start, ends_run);
    }
  };
  run_to_end(iterate, result);
  return result;
}

}  // namespace spoc
