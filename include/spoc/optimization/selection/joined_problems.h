#pragma once

#include "spoc/optimization/selection/power_problem.h"

namespace spoc {

// From the problems of several operating cases, with the same actuators, to one. Its objective is
// the sum of theirs, except that of their peaks the largest counts.

/// Multiplies all of the objective but the peak.
void apply_weight(double weight, PowerProblem& problem);

/// With one Hessian. Unless they share their powers, their steps follow each other. The cases must
/// have no ridge yet, and their L2 weights must not have joined their Hessians.
PowerProblem merged(std::vector<PowerProblem> cases, bool shares_powers);

/// With the cases as its parts, so that the work is linear in their number. Peaks must have no
/// weights beside them.
PowerProblem side_by_side(std::vector<PowerProblem> cases);

}  // namespace spoc
