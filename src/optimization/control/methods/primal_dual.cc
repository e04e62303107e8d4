// The extragradient method on a linear control problem: K(u) = S(u) - y_d, F = |.|^2_(M_o) / 2, and
// G has both weights and the bounds. Every dual iterate is K(v) for a weighted mean v of controls,
// so v stands for it, and one solve for state and adjoint gives K^* of it.

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/optimization/control/methods/control_response.h"
#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/schemes/extragradient.h"

namespace spoc {
namespace {

/// Each solve starts from the last one, so its error falls with the iteration.
constexpr double state_reduction = 1e-2;

}  // namespace

void PrimalDualSettings::declare(Parameters& parameters) {
  parameters.add("Solver/primal-dual/Acceleration", acceleration,
                 {{"auto", Acceleration::automatic},
                  {"none", Acceleration::none},
                  {"primal", Acceleration::primal},
                  {"dual", Acceleration::dual}},
                 "Which side's strong convexity shrinks its step. auto is dual for a control, and "
                 "for a potential primal until the steps are in balance.");
  parameters.add("Solver/primal-dual/Acceleration parameter", "auto", "auto or a number >= 0",
                 "The paper's mu; 0 does not accelerate. auto is the constant of strong convexity "
                 "of that side.",
                 [this](const Parameter& key, const Scope& scope) {
                   acceleration_parameter.reset();
                   if (folded(key.text) != "auto")
                     acceleration_parameter = key.number(scope, Range::at_least(0));
                 });
  parameters.add(
      "Solver/primal-dual/Acceleration stop", accelerated_iterations, Range::at_least(0),
      "The paper's N: the iteration from which the steps stay as they are; 0 for never.");
}

SaddleProblem PrimalDualSettings::applied_to(SaddleProblem problem, int done) const {
  problem.acceleration_parameter = acceleration_parameter;
  if (accelerated_iterations > 0) problem.accelerated_iterations = accelerated_iterations - done;
  return problem;
}

void run_primal_dual(const MethodContext& context, Iterate start) {
  const DiscreteProblem& problem = context.problem;
  const double alpha = problem.l2_weight;
  Acceleration acceleration = context.settings.primal_dual.acceleration;
  if (acceleration == Acceleration::automatic) acceleration = Acceleration::dual;

  PdeSolver pde(problem, context.settings.multigrid);
  Iterate& x = start;
  const Vector zero = problem.controls().zeros();
  const SaddleProblem saddle{[](const Vector& u) { return u; },
                             [&](const Vector&, const Vector& v) {
                               x.control = v;
                               const int before = pde.iterations();
                               pde.reduce_error(x, state_reduction);
                               context.monitor.count_linear_solve(pde.iterations() - before);
                               return difference(zero, problem.pull(x.adjoint));
                             },
                             [&](const Vector& v, double tau, const Vector& last) {
                               return ControlResponse(problem, v, 1 / tau).at(zero, last);
                             },
                             [](Vector v, double sigma) {
                               v.scale(1 / (1 + sigma));
                               return v;
                             },
                             alpha / problem.controls().lumping_factor,
                             1};

  // sigma tau |K|^2 < 1, and sigma = alpha tau makes both sides contract at one rate.
  const double norm = 1.1 * context.gain;
  const double sigma = acceleration == Acceleration::dual ? 1
                       : alpha > 0                        ? std::sqrt(alpha) / norm
                                                          : 0.01;
  Vector u = x.control;
  const PrimalDualSettings& settings = context.settings.primal_dual;
  int n_iterations = 0;
  // Accelerated steps end in a slow oscillation. They start anew when the residual has fallen
  // tenfold, or has been halved and then doubles.
  for (bool is_done = false; !is_done;) {
    const double first = context.monitor.residual();
    double best = first;
    extragradient(
        settings.applied_to(saddle, n_iterations), acceleration,
        {u, u, 1 / (sigma * square(norm)), sigma}, [&](const SaddlePoint& point, const Vector&) {
          u = point.u;
          ++n_iterations;
          is_done = context.monitor.end_iteration(context.monitor.estimate({x.state, x.adjoint, u}),
                                                  point.tau);
          const double residual = context.monitor.residual();
          best = std::min(best, residual);
          const bool is_accelerated = acceleration != Acceleration::none &&
                                      settings.acceleration_parameter != 0.0 &&
                                      (settings.accelerated_iterations == 0 ||
                                       n_iterations < settings.accelerated_iterations);
          const bool restarts = residual <= 0.1 * first || 2 * best < std::min(first, residual);
          return is_done || (restarts && is_accelerated);
        });
  }
}

}  // namespace spoc
