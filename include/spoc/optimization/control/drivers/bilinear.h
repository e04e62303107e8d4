#pragma once

#include "spoc/optimization/control/drivers/semilinear.h"

namespace spoc {

// For a control that is a coefficient, the convex problem of a step of SQP lacks the second
// derivative in control and state together. Both functions are collective.

/// That problem at x with it. It need not be convex.
DiscreteProblem with_mixed_hessian(const DiscreteProblem& problem, DiscreteProblem quadratic,
                                   const Iterate& x);

/// One Newton step on such a problem, from `now`, with the active set of `proposal`. It keeps to
/// the bounds and to the proposal's signs. Its iterations are added to `counts`.
Iterate newton_step_on_active_set(const DiscreteProblem& mixed, const Assessment& now,
                                  const Iterate& proposal, Multigrid multigrid,
                                  IterationCounts& counts);

}  // namespace spoc
