#pragma once

#include "spoc/algebra/forward/equation_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

struct EquationSolution {
  Vector values;
  /// An estimate, relative to the values
  double error = 0;
  int cycles = 0;
};

// All are collective.

/// With a solver that is set up already.
EquationSolution solve_linear(EquationSolver& solver, EquationSolver::System system,
                              double accuracy);

/// A y + W d(y) = load, with no control. Newton's method takes a nonlinear equation to the
/// `tolerance`, and is a RunError if it fails; each linear solve has the `accuracy`.
EquationSolution solve_state(const DiscreteProblem& problem, Multigrid multigrid, double tolerance,
                             double accuracy);

/// The transposed equation at this state, for the gradient of the tracking term.
EquationSolution solve_adjoint(const DiscreteProblem& problem, const Vector& state,
                               Multigrid multigrid, double accuracy);

}  // namespace spoc
