#pragma once

#include "spoc/optimization/control/joint/joint_problem.h"

namespace spoc {

/// Limits that no control meets together.
struct JointConflict {
  std::vector<RowKind> of_state;
  bool has_lower_bound = false;
  bool has_upper_bound = false;
};

/// Collective. Farkas's lemma: if the sum of the limits, each times its multiplier, is broken by
/// every control, they contradict each other. `reach` stands for a bound that is infinite.
std::optional<JointConflict> find_conflict(const JointProblem& problem, const Vector& multipliers,
                                           double reach);

}  // namespace spoc
