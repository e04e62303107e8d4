// The globalised semismooth Newton method, Algorithm 12 of Chen's thesis, for the equation
//     F(u) = u - prox(u - g(u) / alpha) = 0,
// where g is the reduced gradient, with a line search on |F|^2_W.

#include <cmath>

#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/line_search.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {
namespace {

Vector proximal_point(const DiscreteProblem& problem, const Iterate& x) {
  Vector v = problem.gradient(x);
  for_each_entry(v, [&, t = 1 / problem.l2_weight](std::size_t k, std::size_t i) {
    v[k] = problem.control_term->prox_entry(k, i, x.control[k] - t * v[k], t);
  });
  return v;
}

double merit(const DiscreteProblem& problem, const Iterate& x, const Vector& v) {
  const Vector& w = problem.controls().weights;
  return sum_over_entries(
      v, [&](std::size_t k, std::size_t i) { return w[i] * square(x.control[k] - v[k]); });
}

}  // namespace

void run_ssn(const MethodContext& context, Iterate start) {
  const DiscreteProblem& problem = context.problem;
  const Operators& op = problem.operators();
  const auto solver = make_gmres_solver(*problem.level, context.settings.multigrid);
  Monitor& monitor = context.monitor;
  Iterate x = monitor.certify(monitor.estimate(std::move(start))).take_point();
  Vector v = proximal_point(problem, x);
  for (;;) {
    Vector lumped_inverse = problem.control_term->prox_derivative(v);
    for_each_entry(v, [&](std::size_t k, std::size_t i) {
      lumped_inverse[k] /= problem.l2_weight * op.controls->weights[i];
    });
    solver->set_matrix({problem.l2_weight, std::move(lumped_inverse)});
    const double before = merit(problem, x, v);
    v.add(-1, x.control);
    // An error in the state comes back in F, multiplied by up to curvature / alpha.
    const double reduction = monitor.forcing_term(monitor.residual()) *
                             std::sqrt(problem.l2_weight / context.curvature());
    const KrylovResult krylov = solve_natural_map_step(op, *solver, problem.state_residual(x),
                                                       problem.adjoint_residual(x), v, reduction);
    monitor.count_linear_solve(krylov.iterations);

    double reached = 0;
    const double step = backtrack(
        [&](double t) {
          advance(x, t - std::exchange(reached, t), krylov.solution);
          v = proximal_point(problem, x);
          return merit(problem, x, v) - before;
        },
        -2 * before, 1.0 / 64);
    if (monitor.end_iteration(monitor.estimate({x.state, x.adjoint, v}), step)) return;
  }
}

}  // namespace spoc
