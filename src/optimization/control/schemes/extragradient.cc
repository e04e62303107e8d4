#include "spoc/optimization/control/schemes/extragradient.h"

#include <cmath>

namespace spoc {

void extragradient(const SaddleProblem& problem, Acceleration acceleration, SaddlePoint x,
                   const std::function<bool(SaddlePoint&, const Vector&)>& is_done) {
  Vector gradient = problem.adjoint(x.u, x.p);
  int iteration = 0;
  do {
    if (iteration++ >= problem.accelerated_iterations) acceleration = Acceleration::none;
    // u+ = prox_(tau G)(u - tau K'(u)^* p)
    Vector next = x.u;
    next.add(-x.tau, gradient);
    next = problem.primal_prox(std::move(next), x.tau, x.u);

    // (2.12), or line 4 of Algorithm 2; the product of the steps stays.
    double omega = 1;
    if (acceleration == Acceleration::primal && x.tau > problem.least_step_ratio * x.sigma)
      omega =
          1 / std::sqrt(1 + 2 * problem.acceleration_parameter.value_or(problem.primal_convexity) *
                                x.tau);
    if (acceleration == Acceleration::dual && x.tau < problem.longest_primal_step)
      omega =
          1 / std::sqrt(1 + 2 * problem.acceleration_parameter.value_or(problem.dual_convexity) *
                                x.sigma);
    const double factor = acceleration == Acceleration::primal ? omega : 1 / omega;
    x.tau *= factor;
    x.sigma /= factor;

    // p+ = prox_(sigma F^*)(p + sigma K(u+ + omega (u+ - u)))
    Vector ahead = next;
    ahead.add(omega, difference(next, x.u));
    x.p.add(x.sigma, problem.image(ahead));
    x.p = problem.dual_prox(std::move(x.p), x.sigma);
    x.u = std::move(next);
    gradient = problem.adjoint(x.u, x.p);
  } while (!is_done(x, gradient));
}

}  // namespace spoc
