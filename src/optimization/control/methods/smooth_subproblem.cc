#include "spoc/optimization/control/methods/smooth_subproblem.h"

#include "spoc/algebra/multigrid/two_factor_preconditioner.h"
#include "spoc/algebra/operators/mass_solver.h"

namespace spoc {

SmoothSubproblem::SmoothSubproblem(const MethodContext& context, double weight,
                                   bool uses_two_factors)
    : context_(context) {
  const Level& level = *context.problem.level;
  const Multigrid multigrid = context.settings.multigrid;
  solver_ = uses_two_factors
                ? make_gmres_solver(level.operators,
                                    std::make_unique<TwoFactorPreconditioner>(level, multigrid))
                : make_gmres_solver(level, multigrid);
  set_weight(weight);
}

void SmoothSubproblem::set_weight(double weight) {
  const DiscreteProblem& problem = context_.problem;
  const Vector& w = problem.controls().weights;
  solver_->set_matrix(
      {weight, make_vector(problem.bounds().lower, [&](std::size_t k, std::size_t i) {
         return problem.bounds().is_fixed(k) ? 0 : 1 / (weight * w[i]);
       })});
}

void SmoothSubproblem::solve(const Vector& z, double reduction, Iterate& x) {
  const DiscreteProblem& problem = context_.problem;
  const Operators& op = problem.operators();
  Vector control_rows = problem.pull(x.adjoint);
  const Vector mass_u = *op.controls->mass * x.control;
  for_each_entry(z, [&, weight = solver_->matrix().mass_weight](std::size_t k, std::size_t i) {
    const double row = op.controls->weights[i] * (control_rows[k] - z[k]) - weight * mass_u[k];
    control_rows[k] = problem.bounds().is_fixed(k) ? 0 : row;
  });
  const KrylovResult krylov = solver_->solve(
      blocks(problem.state_residual(x), problem.adjoint_residual(x), std::move(control_rows)),
      reduction);
  context_.monitor.count_linear_solve(krylov.iterations);
  advance(x, 1, krylov.solution);
}

Vector SmoothSubproblem::solve_mass(const Vector& z) const {
  const Operators& op = context_.problem.operators();
  const NewtonMatrix& matrix = solver_->matrix();
  return MassSolver(*op.controls->mass, op.controls->weights, op.controls->lumping_factor,
                    matrix.mass_weight, 0, matrix.lumped_inverse, 1e-4)
      .solve(make_vector(
          z, [&](std::size_t k, std::size_t i) { return op.controls->weights[i] * z[k]; }));
}

}  // namespace spoc
