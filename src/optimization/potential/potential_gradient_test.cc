#include "spoc/optimization/potential/potential_gradient_test.h"

#include "spoc/optimization/potential/potential_equation.h"

namespace spoc {

TaylorTest taylor_test(const DiscreteProblem& problem, const Identification& identification,
                       Multigrid multigrid) {
  PotentialEquation equation(problem, identification.masses, multigrid, 1e-12);
  const Vector direction = roughened(identification.start, 1);
  Iterate x = problem.zero_iterate();
  const auto misfit_at = [&](double t) {
    Vector u = identification.start;
    u.add(t, direction);
    equation.solve_state(u, x.state);
    return difference(x.state, problem.desired_state);
  };
  const Vector misfit = misfit_at(0);
  const Vector gradient = equation.adjoint(identification.start, x.state, misfit, x.adjoint);
  return TaylorTest::of(
      [&](double t) {
        return square(weighted_norm(misfit_at(t), problem.operators().weights)) / 2;
      },
      weighted_dot(gradient, direction, identification.masses.volumes));
}

}  // namespace spoc
