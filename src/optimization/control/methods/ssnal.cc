// The semismooth Newton augmented Lagrangian method: Algorithms 6 to 10 of Chen's thesis.
//
// The multiplier of the dual problem is the control, so outer iteration k is a proximal step of
// length sigma from u_k. Its dual function phi(p, lambda) is minimised by Newton steps in both
// variables; lambda is then minimised out again, which gives the control v of ControlResponse.

#include <cmath>

#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/methods/control_response.h"
#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/line_search.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {
namespace {

/// Several Newton steps in a row below this length mean that the active set jumps about.
constexpr double short_step = 0.05;

/// From a good start, a step of 1000 |u| / |p| leaves the proximal term little to do, and keeps the
/// band of inactive nodes a few cells wide. Where alpha does that anyway, a longer step is free.
double first_penalty(const MethodContext& context, const Iterate& start) {
  if (!context.is_warm) return 1 / context.curvature();
  const double step = context.warm_step(start, 1e3);
  return context.problem.l2_weight * step >= 10 ? 100 * step : step;
}

class Ssnal {
 public:
  Ssnal(const MethodContext& context, Iterate start)
      : context_(context),
        problem_(context.problem),
        solver_(make_gmres_solver(*problem_.level, context.settings.multigrid)),
        x_(std::move(start)),
        centre_(x_.control),
        sigma_(first_penalty(context, x_)),
        tracking_weights_(problem_.operators().tracking_weights()) {}

  void run() {
    const SsnalSettings& settings = context_.settings.ssnal;
    Monitor& monitor = context_.monitor;
    // A prolonged start has a large, rough residual that the first solve must remove too.
    double reduction = 1e-3;

    for (;;) {
      const ControlResponse response(problem_, centre_, 1 / sigma_);
      x_.control = response.at(problem_.pull(x_.adjoint), std::move(x_.control));
      int short_steps = 0;
      for (int steps = 1;; ++steps) {
        short_steps = newton_step(response, reduction) < short_step ? short_steps + 1 : 0;
        const bool is_crawling = short_steps == 3;
        Assessment estimate = monitor.estimate(x_);
        reduction = monitor.forcing_term(estimate.residual());
        // Criterion (B): what is left of the subproblem is less than the proximal term's share.
        const bool is_solved =
            estimate.residual() <= monitor.tolerance() ||
            estimate.proximal_residual(centre_, 1 / sigma_) <= 0.5 * estimate.residual();
        if (!is_solved && !is_crawling && steps < settings.max_newton_steps &&
            !Watchdog::interrupts("Newton step", steps))
          continue;
        const double largest_sigma = 1e7 * std::max(estimate.step(), 1 / context_.curvature());
        if (monitor.end_iteration(std::move(estimate), sigma_)) return;
        if (is_solved) centre_ = x_.control;
        const double growth =
            steps <= 3 ? settings.penalty_growth : std::sqrt(settings.penalty_growth);
        const double cut = is_crawling ? square(settings.penalty_growth) : settings.penalty_growth;
        sigma_ = std::min(is_solved ? growth * sigma_ : sigma_ / cut, largest_sigma);
        break;
      }
    }
  }

 private:
  /// Returns the length of the step.
  double newton_step(const ControlResponse& response, double reduction) {
    auto [matrix, control_rows] = response.linearised(problem_.pull(x_.adjoint), x_.control);
    solver_->set_matrix(std::move(matrix));
    const KrylovResult krylov = solver_->solve(
        blocks(problem_.state_residual(x_), problem_.adjoint_residual(x_), std::move(control_rows)),
        reduction);
    context_.monitor.count_linear_solve(krylov.iterations);
    return search(response, krylov.solution);
  }

  /// Along a Newton direction d the slope of phi is -d^T H d, so with kappa = |A^T dp|^2_(M^-1)
  ///     phi(t) - phi(0) = t slope + t^2 kappa / 2 + (what v(t) gains over v(0)).
  /// This form needs neither M^-1 nor an exactly solved Newton system.
  double search(const ControlResponse& response, const BlockVector& d) {
    const Operators& op = problem_.operators();
    const Vector dz = problem_.operators().control_adjoint(d[1]);
    const Vector mass_dy = op.free_rows(op.state_hessian_rows(d[0]));
    const Vector adjoint_rows = op.adjoint_product(d[1]);
    const auto [observed, strong] = sums_over_entries(
        mass_dy, [&](std::size_t k, std::size_t) { return d[0][k] * mass_dy[k]; },
        [&](std::size_t k, std::size_t i) {
          return square(adjoint_rows[k]) / tracking_weights_[i];
        });
    const double control = op.controls->inner(dz, d[2]);
    const double kappa = std::max(observed, strong);
    const double slope = -kappa - std::max(control, 0.0);

    Vector z = problem_.pull(x_.adjoint);
    Vector trial;
    double reached = 0;
    const double step = backtrack(
        [&, slope](double t) {
          z.add(t - std::exchange(reached, t), dz);
          trial = response.at(z, make_vector(z, [&, t](std::size_t k, std::size_t) {
                                return x_.control[k] + t * d[2][k];
                              }));
          return t * slope + t * t * kappa / 2 + response.gain(z, x_.control, trial);
        },
        slope);
    x_.state.add(step, d[0]);
    x_.adjoint.add(step, d[1]);
    x_.control = std::move(trial);
    return step;
  }

  const MethodContext& context_;
  const DiscreteProblem& problem_;
  std::unique_ptr<NewtonSolver> solver_;
  Iterate x_;
  Vector centre_;
  double sigma_;
  Vector tracking_weights_;
};

}  // namespace

void SsnalSettings::declare(Parameters& parameters) {
  parameters.add("Solver/ssnal/Penalty growth", penalty_growth, Range::above(1),
                 "The factor on the penalty after an easy subproblem.");
  parameters.add("Solver/ssnal/Max Newton steps", max_newton_steps, Range::at_least(1),
                 "Per subproblem; beyond them it is tried again with a smaller penalty.");
}

void run_ssnal(const MethodContext& context, Iterate start) {
  Ssnal(context, std::move(start)).run();
}

}  // namespace spoc
