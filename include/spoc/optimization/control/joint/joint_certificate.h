#pragma once

#include "spoc/optimization/control/joint/joint_newton.h"

namespace spoc {

// All are collective.

/// What a point gives, with its true peak in place of x_0.
struct JointValue {
  double objective;
  /// The most by which a limit is broken
  double violation;
  /// G w + E x
  Vector rows;
};
JointValue value_of(const JointProblem& problem, const JointPoint& point);

/// Of the Lagrangian's smooth terms in the control, for these multipliers of the rows.
Vector gradient_of(const JointProblem& problem, const JointPoint& point, const Vector& multipliers);

/// No feasible control has a lower objective, by weak duality. It is minus infinity if these
/// multipliers give no bound.
double dual_bound(const JointProblem& problem, const JointPoint& point, Vector multipliers);

}  // namespace spoc
