#include "spoc/optimization/control/drivers/state_solve.h"

#include "spoc/base/error.h"
#include "spoc/optimization/control/drivers/semilinear.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

EquationSolution solve_linear(const Level& level, EquationSolver::System system,
                              Multigrid multigrid, double accuracy) {
  EquationSolver solver(level, multigrid);
  return solve_linear(solver, std::move(system), accuracy);
}

/// Damped where the step is long, by the norm of the residual.
EquationSolution solve_by_newton(const DiscreteProblem& problem, Vector start, Multigrid multigrid,
                                 double tolerance, double accuracy) {
  constexpr int most_steps = 60;
  // As shares of the state. What a step leaves is of second order in its length.
  const double last_change = std::max(0.1 * tolerance, 1e-11);
  constexpr double undamped_change = 1e-3;
  constexpr double shortest_step = 1e-12;

  const Operators& op = problem.operators();
  Iterate x{std::move(start), op.zeros(), op.controls->zeros()};
  int cycles = 0;
  for (int count = 0; count < most_steps; ++count) {
    const std::unique_ptr<DiscreteProblem> tangent = linearised(problem, x, false);
    if (tangent == nullptr) break;
    EquationSolution next =
        solve_linear(*tangent->level, {tangent->load, x.state}, multigrid, accuracy);
    next.cycles = cycles += next.cycles;
    const Vector before = x.state;
    const Vector step = difference(next.values, before);
    const double change =
        ratio(weighted_norm(step, op.weights), weighted_norm(next.values, op.weights));
    if (change <= std::max(last_change, 2 * next.error) && change <= undamped_change) return next;
    const double first_defect = semilinear_defect(problem, x);
    x.state = std::move(next.values);
    if (change <= undamped_change) continue;
    backtrack(
        [&](double t) {
          (x.state = before).add(t, step);
          return semilinear_defect(problem, x) - first_defect;
        },
        -2 * first_defect, shortest_step);
  }
  throw no_solution(*problem.nonlinearity);
}

}  // namespace

EquationSolution solve_linear(EquationSolver& solver, EquationSolver::System system,
                              double accuracy) {
  const int cycles_before = solver.cycles();
  solver.solve(system, accuracy);
  return {std::move(system.x), system.error, solver.cycles() - cycles_before};
}

EquationSolution solve_state(const DiscreteProblem& problem, Multigrid multigrid, double tolerance,
                             double accuracy) {
  Vector start = problem.operators().zeros();
  problem.set_dirichlet_values(start);
  if (problem.nonlinearity)
    return solve_by_newton(problem, std::move(start), multigrid, tolerance, accuracy);
  return solve_linear(*problem.level, {problem.load, std::move(start)}, multigrid, accuracy);
}

EquationSolution solve_adjoint(const DiscreteProblem& problem, const Vector& state,
                               Multigrid multigrid, double accuracy) {
  const Operators& op = problem.operators();
  const Iterate x{state, op.zeros(), Vector()};
  const std::unique_ptr<DiscreteProblem> tangent =
      problem.nonlinearity ? linearised(problem, x, false) : nullptr;
  return solve_linear(*(tangent != nullptr ? tangent->level : problem.level),
                      {problem.adjoint_residual(x), op.zeros(), true}, multigrid, accuracy);
}

}  // namespace spoc
