#pragma once

#include "spoc/optimization/control/certificate/monitor.h"
#include "spoc/optimization/control/nonlinear/tangent.h"

namespace spoc {

/// A control with its state and adjoint, judged in the linearisation at that state.
struct SemilinearPoint {
  std::unique_ptr<Tangent> tangent;
  Assessment assessment;
};

/// The control that a nonlinear problem starts from, with no state. It is the one nearest 0, unless
/// the equation is singular without it.
Iterate cold_start_of(const DiscreteProblem& problem);

/// The state and adjoint equations of a problem that is not linear.
class SemilinearEquation {
 public:
  /// A `gain` of 0 is found when it is needed.
  SemilinearEquation(const DiscreteProblem& problem, Multigrid multigrid, double gain = 0)
      : problem_(problem), multigrid_(multigrid), gain_(gain) {}

  /// For x's control, from its state if it has one, well enough to tell a residual of `tolerance`.
  /// It throws what solve_by_newton does.
  SemilinearPoint solve_or_fail(Iterate x, double tolerance);
  /// For a state that may be right already: nothing if one linear solve moves it by too much.
  std::optional<SemilinearPoint> confirm(const Iterate& x, double tolerance);
  /// As the first; nothing if it fails, and then `last_fault` may say why.
  std::optional<SemilinearPoint> solve(Iterate x, double tolerance);

  /// The norm of the map from control to state, in the first tangent that it is asked for
  double gain(const DiscreteProblem& tangent);
  double known_gain() const { return gain_; }
  int cycles() const { return cycles_; }

  /// The message of the last StateFault
  std::string last_fault;

 private:
  SemilinearPoint judged(Iterate x, const Vector& drive, double tolerance);

  const DiscreteProblem& problem_;
  Multigrid multigrid_;
  double gain_;
  int cycles_ = 0;
};

}  // namespace spoc
