// The inexact majorised accelerated block coordinate descent method, Algorithm 5 of Chen's thesis,
// on the dual problem. The variable z = W^-1 M lambda is a subgradient of q.

#include "spoc/optimization/control/methods/smooth_subproblem.h"
#include "spoc/optimization/control/schemes/momentum.h"

namespace spoc {

void AbcdSettings::declare(Parameters& parameters, const std::string& method) {
  parameters.add("Solver/" + method + "/Adaptive restart", restarts,
                 "Drop the momentum when a step runs against the one before.");
  parameters.add(
      "Solver/" + method + "/Preconditioner", uses_two_factors,
      {{"two-factor", true}, {"coupled", false}},
      "The thesis's two shifted solves, or the coupled cycle if the multigrid is geometric.");
}

void run_abcd(const MethodContext& context, Iterate start) {
  const DiscreteProblem& problem = context.problem;
  const AbcdSettings& settings = context.settings.abcd;
  const double t = problem.controls().lumping_factor / problem.l2_weight;
  const double reduction = accelerated_reduction(problem.l2_weight, context.curvature());
  SmoothSubproblem subproblem(context, problem.l2_weight, settings.uses_two_factors);
  Momentum momentum(settings.restarts);

  Iterate& x = start;
  Vector next = problem.gradient(x);
  next.scale(-1);
  Accelerated z(next);
  for (;;) {
    // The p-block; u = (p - lambda) / alpha comes with it.
    subproblem.solve(z.ahead, reduction, x);
    // The lambda-block (4.77): v = prox_t(u + t z), and z + (u - v) / t by Moreau's identity.
    const Vector v = problem.control_term->prox(
        make_vector(next,
                    [&, t](std::size_t k, std::size_t) { return x.control[k] + t * z.ahead[k]; }),
        t);
    for_each_entry(v, [&, t](std::size_t k, std::size_t) {
      next[k] = z.ahead[k] + (x.control[k] - v[k]) / t;
    });
    const double inertia = momentum.next(z.agreement_of(next, problem.controls().weights));
    z.move_to(next, inertia);
    if (context.monitor.end_iteration(context.monitor.estimate({x.state, x.adjoint, v}), inertia))
      return;
  }
}

}  // namespace spoc
