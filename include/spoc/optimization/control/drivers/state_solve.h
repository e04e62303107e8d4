#pragma once

#include "spoc/algebra/forward/equation_solver.h"
#include "spoc/optimization/control/nonlinear/state_newton.h"

namespace spoc {

// All are collective.

/// With a solver that is set up already.
EquationSolution solve_linear(EquationSolver& solver, EquationSolver::System system,
                              double accuracy);

/// The state without control, from a cold start.
EquationSolution solve_state(const DiscreteProblem& problem, Multigrid multigrid, double accuracy);

}  // namespace spoc
