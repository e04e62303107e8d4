#pragma once

#include <memory>

#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {

/// The step that the first-order methods share: over the controls that are not fixed, minimise
///     1/2 |y - y_d|^2_(M_o) + weight/2 u^T M u + z^T W u    subject to the state equation.
class SmoothSubproblem {
 public:
  /// With `uses_two_factors`, Algorithm 4 of the thesis is the preconditioner on either multigrid.
  SmoothSubproblem(const MethodContext& context, double weight, bool uses_two_factors);

  void set_weight(double weight);

  /// Moves x to the minimiser for z, up to `reduction` times its present residual.
  void solve(const Vector& z, double reduction, Iterate& x);

  /// (weight M)^-1 W z on the controls that are not fixed, by Chebyshev steps.
  Vector solve_mass(const Vector& z) const;

 private:
  const MethodContext& context_;
  std::unique_ptr<NewtonSolver> solver_;
};

}  // namespace spoc
