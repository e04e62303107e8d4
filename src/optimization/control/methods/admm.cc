// The inexact semi-proximal ADMM, Algorithm 11 of Chen's thesis: the control u carries the smooth
// terms and its copy v carries q. The variable z = W^-1 M lambda is the multiplier of u = v.

#include <cmath>

#include "spoc/optimization/control/methods/smooth_subproblem.h"

namespace spoc {
namespace {

/// Of the curvature: the first penalty where alpha is too small to serve. It is adapted later.
constexpr double first_penalty_share = 1e-4;
/// Each solve starts from the last one, so its error falls with the iteration.
constexpr double subproblem_reduction = 1e-2;

/// Balances the primal residual |u - v| against the dual one, |v - v_old|.
double adapted_penalty(const DiscreteProblem& problem, double sigma, const Vector& u,
                       const Vector& v, const Vector& old_v) {
  const Vector& w = problem.controls().weights;
  const auto [primal, dual] = sums_over_entries(
      v, [&](std::size_t k, std::size_t i) { return w[i] * square(u[k] - v[k]); },
      [&](std::size_t k, std::size_t i) { return w[i] * square(v[k] - old_v[k]); });
  const double imbalance = std::sqrt(primal / dual);
  if (imbalance > 2) return 2 * sigma;
  return imbalance < 0.5 ? sigma / 2 : sigma;
}

}  // namespace

void AdmmSettings::declare(Parameters& parameters) {
  parameters.add("Solver/admm/Step length", step_length, Range{0, false, 1.618},
                 "Of the multiplier update.");
  parameters.add("Solver/admm/Adaptation interval", adaptation_interval, Range::at_least(0),
                 "Iterations between changes of the penalty; 0 keeps it fixed.");
}

void run_admm(const MethodContext& context, Iterate start) {
  const DiscreteProblem& problem = context.problem;
  const AdmmSettings& settings = context.settings.admm;
  double sigma = std::max(problem.l2_weight, first_penalty_share * context.curvature());
  SmoothSubproblem subproblem(context, problem.l2_weight + sigma, false);

  Iterate& x = start;
  Vector v = x.control;
  Vector z = problem.gradient(x);
  z.scale(-1);
  for (int iteration = 1;; ++iteration) {
    // (6.4)
    Vector linear_term = z;
    linear_term.add(-sigma, problem.controls().smoothed(v));
    subproblem.solve(linear_term, subproblem_reduction, x);

    // (6.5)
    const auto smoothed_difference = [&] {
      return problem.controls().smoothed(
          make_vector(v, [&](std::size_t k, std::size_t) { return x.control[k] - v[k]; }));
    };
    Vector argument = smoothed_difference();
    for_each_entry(v,
                   [&, sigma](std::size_t k, std::size_t) { argument[k] += v[k] + z[k] / sigma; });
    const Vector old_v =
        std::exchange(v, problem.control_term->prox(std::move(argument), 1 / sigma));
    z.add(settings.step_length * sigma, smoothed_difference());

    if (context.monitor.end_iteration(context.monitor.estimate({x.state, x.adjoint, v}), sigma))
      return;

    if (settings.adaptation_interval == 0 || iteration % settings.adaptation_interval != 0)
      continue;
    // A penalty far below alpha or far above the curvature can only slow the method down.
    const double next_sigma =
        clamp(adapted_penalty(problem, sigma, x.control, v, old_v),
              0.1 * problem.l2_weight + 1e-12 * context.curvature(), 10 * context.curvature());
    if (next_sigma != sigma) subproblem.set_weight(problem.l2_weight + next_sigma);
    sigma = next_sigma;
  }
}

}  // namespace spoc
