#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

struct EquationSolution {
  Vector values;
  /// An estimate, relative to the values
  double error = 0;
  int cycles = 0;
  int newton_steps = 0;
};

/// Collective. Newton's method for the state of a nonlinear equation, step after step unless they
/// form a period. `drive` is B u or a load in its place, and `start` may be empty.
///
/// A StateFault if the iterates keep running into a coefficient that has no valid value, and a
/// RunError if they find no solution.
EquationSolution solve_by_newton(const DiscreteProblem& problem, const Vector& drive, Vector start,
                                 Multigrid multigrid, double accuracy);

}  // namespace spoc
