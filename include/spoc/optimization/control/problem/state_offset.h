#pragma once

// A constant in the state, such as 300 K, would hide errors in every relative test and take digits
// from every residual. So the solvers work on the state less that constant.

#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// Collective. The constant that the data add to the state; 0 if subtracting it would not help.
double state_offset_of(const DiscreteProblem& problem);

/// The same problem in the unknown y - offset.
DiscreteProblem with_shifted_state(DiscreteProblem problem, double offset);

}  // namespace spoc
