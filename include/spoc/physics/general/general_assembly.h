#pragma once

#include "spoc/physics/general/global_matrix.h"

namespace spoc {

/// Collective. The general assembler, for any element: deal.II integrates the terms on each rank's
/// own elements, and Trilinos sums them over the ranks. The control is linear on the corners, and
/// must not set boundary values.
LevelSums assemble_generally(const AssemblySetting& setting, const GeneralSpace& space,
                             const GlobalPattern& pattern, double time, bool is_first_step);

}  // namespace spoc
