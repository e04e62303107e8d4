#include "spoc/optimization/control/drivers/taylor_test.h"

#include <cmath>

#include "spoc/optimization/control/certificate/pde_solver.h"
#include "spoc/optimization/control/drivers/semilinear.h"

namespace spoc {

TaylorTest TaylorTest::of(const std::function<double(double)>& f, double slope) {
  const double base = f(0);
  TaylorTest test{{}, 1e-11 * std::abs(base)};
  for (int halvings = 3; halvings <= 10; ++halvings) {
    const double step = std::ldexp(1, -halvings);
    const double change = f(step) - base;
    test.rows.push_back({step, std::abs(change), std::abs(change - step * slope)});
  }
  return test;
}

Vector roughened(const Vector& v, double factor) {
  const Vector noise = irregular_vector(v);
  return make_vector(
      v, [&](std::size_t k, std::size_t) { return factor * v[k] * (1 + noise[k] / 2); });
}

bool TaylorTest::passes() const {
  const double last = rows.back().remainder;
  return last <= noise || rows[rows.size() - 2].remainder >= 3.7 * last;
}

TaylorTest taylor_test(DiscreteProblem problem, Multigrid multigrid) {
  problem.control_term = make_pointwise_l1(problem.operators().controls, problem.bounds(),
                                           Vector::zeros_like(problem.l1_weight()));
  problem.state_terms.reset();
  const Operators& op = problem.operators();
  constexpr double tolerance = 1e-10;
  SemilinearEquation equation(problem, multigrid);

  // Half a gradient step from the start, the state has moved and the gradient has not vanished.
  SemilinearPoint point = equation.solve_or_fail(cold_start_of(problem), tolerance);
  Vector direction =
      roughened(point.assessment.gradient(),
                -0.5 / (problem.l2_weight + square(equation.gain(point.tangent->problem))));
  Iterate base = point.assessment.take_point();
  // A coefficient that turns negative may leave the equation without a solution.
  if (!problem.control_ambient.empty())
    for_each_entry(direction,
                   [&](std::size_t k, std::size_t) { direction[k] = std::abs(direction[k]); });
  base.control.add(1, direction);
  point = equation.solve_or_fail(std::move(base), tolerance);

  return TaylorTest::of(
      [&](double t) {
        Iterate x = point.assessment.point();
        x.control.add(t, direction);
        return equation.solve_or_fail(std::move(x), tolerance).assessment.objective();
      },
      op.step_length * weighted_dot(point.assessment.gradient(), direction, op.controls->weights));
}

}  // namespace spoc
