#include "spoc/optimization/control/drivers/bilinear.h"

#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {

// The term is (y - x.state)^T diag(p) B (u - x.control).
DiscreteProblem with_mixed_hessian(const DiscreteProblem& problem, DiscreteProblem quadratic,
                                   const Iterate& x) {
  const auto level = std::make_shared<Level>(*quadratic.level);
  quadratic.level = level;
  Operators& op = level->operators;
  op.mixed_hessian = make_scaled_actuation(problem.operators().actuation, x.adjoint);
  if (quadratic.adjoint_load.empty()) quadratic.adjoint_load = op.zeros();
  quadratic.adjoint_load.add(1, op.free_rows(op.mixed_hessian->rows(x.control)));
  quadratic.linear_term = quadratic.mixed_slope(x.state);
  quadratic.linear_term.scale(-1);
  return quadratic;
}

Iterate newton_step_on_active_set(const DiscreteProblem& mixed, const Assessment& now,
                                  const Iterate& proposal, Multigrid multigrid,
                                  IterationCounts& counts) {
  const Operators& op = mixed.operators();
  const ControlTerm& term = *mixed.control_term;
  const Vector& w = op.controls->weights;
  const double alpha = mixed.l2_weight;
  Iterate x = now.point();
  // A proximal weight that falls with the residual keeps the matrix regular, and the order.
  const double damping = std::min(now.residual(), 1.0) * 1e-2 / now.step();

  NewtonMatrix matrix{alpha, term.prox_derivative(proposal.control), damping};
  Vector& inverse = matrix.lumped_inverse;
  for_each_entry(inverse,
                 [&](std::size_t k, std::size_t i) { inverse[k] /= w[i] * (alpha + damping); });

  const Vector known = make_vector(x.control, [&](std::size_t k, std::size_t) {
    return inverse[k] > 0 ? 0 : proposal.control[k] - x.control[k];
  });
  const Vector slope = term.derivatives(proposal.control).slope;
  Vector control_rows = *op.controls->mass * known;
  for_each_entry(known, [&](std::size_t k, std::size_t i) {
    control_rows[k] =
        inverse[k] > 0 ? -w[i] * (now.gradient()[k] + slope[k]) - alpha * control_rows[k] : 0;
  });
  Vector adjoint_rows = op.free_rows(op.mixed_hessian->rows(known));
  adjoint_rows.scale(-1);

  const std::unique_ptr<NewtonSolver> solver = make_gmres_solver(*mixed.level, multigrid);
  solver->set_matrix(std::move(matrix));
  KrylovResult step = solver->solve(
      blocks(op.actuation_product(known), std::move(adjoint_rows), std::move(control_rows)),
      clamp(0.1 * now.residual(), 1e-6, 1e-3));
  ++counts.newton;
  counts.krylov += step.iterations;

  step.solution[2].add(1, known);
  advance(x, 1, step.solution);
  for_each_entry(x.control, [&](std::size_t k, std::size_t i) {
    const bool crosses_kink = term.l1_weight()[i] > 0 && !(x.control[k] * proposal.control[k] > 0);
    const bool is_active = !term.is_inactive(k, i, proposal.control[k]);
    x.control[k] =
        is_active ? proposal.control[k] : term.bounds().project(k, crosses_kink ? 0 : x.control[k]);
  });
  return x;
}

}  // namespace spoc
