#pragma once

#include "spoc/optimization/control/drivers/risk.h"
#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

/// Collective. The problem as a quadratic program with the same objective. Its variables are the
/// states of all steps, then the controls, and with risk quantities their value at risk.
/// Directional sparsity has no such form.
ProgramEntries export_program(const DiscreteProblem& problem,
                              const std::vector<LinearQuantity>& quantities, double level);

}  // namespace spoc
