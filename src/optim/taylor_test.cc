#include "spoc/optim/taylor_test.h"

#include <cmath>

#include "spoc/optim/pde_solver.h"
#include "spoc/optim/potential_equation.h"
#include "spoc/optim/semilinear.h"

namespace spoc::optim {
namespace {

TaylorTest tabulate(const std::function<double(double)>& f, double slope) {
  const double base = f(0);
  TaylorTest test{{}, 1e-11 * std::abs(base)};
  for (int halvings = 3; halvings <= 10; ++halvings) {
    const double step = std::ldexp(1, -halvings);
    const double change = f(step) - base;
    test.rows.push_back({step, std::abs(change), std::abs(change - step * slope)});
  }
  return test;
}

/// v, changed by up to a half in each entry.
Vector roughened(const Vector& v, double factor) {
  const Vector noise = linalg::irregular_vector(v);
  return make_vector(
      v, [&](std::size_t k, std::size_t) { return factor * v[k] * (1 + noise[k] / 2); });
}

double inner(const Vector& a, const Vector& b, const Vector& weights) {
  return sum_over_entries(a,
                          [&](std::size_t k, std::size_t i) { return weights[i] * a[k] * b[k]; });
}

}  // namespace

bool TaylorTest::passes() const {
  const double last = rows.back().remainder;
  return last <= noise || rows[rows.size() - 2].remainder >= 3.7 * last;
}

TaylorTest taylor_test(Problem problem, linalg::Multigrid multigrid) {
  problem.l1_weight.fill(0);
  problem.l1_discretization = L1Discretization::lumped;
  problem.state_terms.reset();
  if (!problem.nonlinearity) problem.nonlinearity = {[](double) { return 0.0; }, ""};
  const linalg::Operators& op = problem.operators();
  const double gain = std::max(PdeSolver(problem, multigrid).estimate_gain(), 1e-100);
  SemilinearEquation equation(problem, multigrid, gain, 1e-10);

  // Half a gradient step from zero, the state has moved and the gradient has not vanished.
  SemilinearEquation::Point point = equation.solve_or_fail(problem.zero_iterate());
  const Vector direction =
      roughened(point.assessment.gradient(), -0.5 / (problem.l2_weight + square(gain)));
  Iterate base = point.assessment.take_point();
  base.control.add(1, direction);
  point = equation.solve_or_fail(std::move(base));
  return tabulate(
      [&](double t) {
        Iterate x = point.assessment.point();
        x.control.add(t, direction);
        return equation.solve_or_fail(std::move(x)).assessment.objective();
      },
      op.step_length * inner(point.assessment.gradient(), direction, op.control_weights));
}

TaylorTest taylor_test(const Problem& problem, const Identification& identification,
                       linalg::Multigrid multigrid) {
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
  return tabulate(
      [&](double t) {
        return square(weighted_norm(misfit_at(t), problem.operators().weights)) / 2;
      },
      inner(gradient, direction, identification.masses.volumes));
}

}  // namespace spoc::optim
