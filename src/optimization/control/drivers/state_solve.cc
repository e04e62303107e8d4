#include "spoc/optimization/control/drivers/state_solve.h"

namespace spoc {

EquationSolution solve_linear(EquationSolver& solver, EquationSolver::System system,
                              double accuracy) {
  const int cycles_before = solver.cycles();
  solver.solve(system, accuracy);
  return {std::move(system.x), system.error, solver.cycles() - cycles_before};
}

EquationSolution solve_state(const DiscreteProblem& problem, Multigrid multigrid, double accuracy) {
  Vector start = problem.operators().zeros();
  if (problem.nonlinearity != nullptr)
    return solve_by_newton(problem, start, Vector(), multigrid, accuracy);
  problem.set_dirichlet_values(start);
  EquationSolver solver(*problem.level, multigrid);
  return solve_linear(solver, {problem.load, std::move(start)}, accuracy);
}

}  // namespace spoc
