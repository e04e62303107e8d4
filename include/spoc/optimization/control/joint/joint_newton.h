#pragma once

#include "spoc/optimization/control/joint/joint_problem.h"

namespace spoc {

/// A control, its effect, and the further unknowns; or changes of them, or forces on them.
struct JointPoint {
  Vector control;
  Vector effect;
  Vector extras;
};

/// Minimises the smooth part of a JointProblem's objective, without its linear terms, plus
///     u^T diag(of_controls) u / 2 + |G w + E x|^2_diag(of_rows) / 2 - forces^T (u, w, x).
/// Fixed controls stay 0. All members are collective.
class JointNewton {
 public:
  virtual ~JointNewton() = default;
  virtual void set_diagonals(const Vector& of_controls, const Vector& of_rows) = 0;
  virtual JointPoint solve(const JointPoint& forces) = 0;
};

/// For a problem without rows: MINRES in the control alone. Its work is linear in the number of
/// equations.
std::unique_ptr<JointNewton> make_low_rank_newton(const JointProblem& problem);

/// The sizes of the unknowns and of their terms in the objective
struct JointUnits {
  double control;
  double state;
  double cost;
};

/// By the factors of the system in all states, adjoints and controls.
std::unique_ptr<JointNewton> make_factored_newton(const JointProblem& problem,
                                                  const JointUnits& units);

}  // namespace spoc
