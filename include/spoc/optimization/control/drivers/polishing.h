#pragma once

#include "spoc/optimization/control/drivers/solve.h"

namespace spoc {

/// Solves again without the L1 term, with the control held at 0 where `solution` needs no actuator.
/// This keeps the places that the L1 term chose and removes its bias towards small values.
SolverResult polish(const DiscreteProblem& problem, const Iterate& solution,
                    const SolverSettings& settings, const Observer& observer);

}  // namespace spoc
