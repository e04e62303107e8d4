#pragma once

#include "spoc/optimization/control/drivers/semilinear.h"

namespace spoc {

/// Collective. For a control that is a coefficient, the convex problem of a step of SQP lacks the
/// second derivative in control and state together. This is Newton's step with it, from `now`, on
/// the active set of that problem's solution `proposal`. It keeps to the bounds and to the
/// proposal's signs. The iterations are added to `counts`.
Iterate bilinear_newton_step(const DiscreteProblem& problem, const DiscreteProblem& quadratic,
                             const Assessment& now, const Iterate& proposal, Multigrid multigrid,
                             IterationCounts& counts);

}  // namespace spoc
