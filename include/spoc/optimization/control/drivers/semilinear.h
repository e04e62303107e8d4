#pragma once

#include <memory>
#include <optional>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/base/error.h"
#include "spoc/optimization/control/certificate/optimality.h"

namespace spoc {

/// A control with its state and adjoint, judged in the linearisation at that state.
struct SemilinearPoint {
  std::unique_ptr<DiscreteProblem> tangent;
  Assessment assessment;
};

/// The problem with d replaced by its tangent at x's state; null if d is not finite there. With
/// `is_second_order` the objective gets the term p^T W d''(y) (y - x.state)^2 / 2 of the
/// Lagrangian, as far as it stays convex. An InputError if d falls.
std::unique_ptr<DiscreteProblem> linearised(const DiscreteProblem& problem, const Iterate& x,
                                            bool is_second_order);

/// The squared W^-1 norm of the state equation's residual.
double semilinear_defect(const DiscreteProblem& problem, const Iterate& x);

/// For the user, once Newton's method has failed.
RunError no_solution(const Nonlinearity& term);

/// The state equation A y + W d(y) = B u + load of a problem that has a nonlinearity.
class SemilinearEquation {
 public:
  SemilinearEquation(const DiscreteProblem& problem, Multigrid multigrid, double gain,
                     double tolerance)
      : problem_(problem), multigrid_(multigrid), gain_(gain), tolerance_(tolerance) {}

  /// Damped Newton steps from x's state; nothing if they fail.
  std::optional<SemilinearPoint> solve(Iterate x);
  /// The same; a RunError if they fail.
  SemilinearPoint solve_or_fail(Iterate x);

  int cycles() const { return cycles_; }

 private:
  const DiscreteProblem& problem_;
  Multigrid multigrid_;
  double gain_;
  double tolerance_;
  int cycles_ = 0;
};

}  // namespace spoc
