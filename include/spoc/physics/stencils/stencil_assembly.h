#pragma once

#include "spoc/physics/matrices/level_sums.h"
#include "spoc/physics/stencils/coefficients.h"

namespace spoc {

/// Collective. The tuned assembler, for linear elements: each rank sums its own rows, and a cell
/// that repeats the one before is not integrated again. `operators` has the steps so far.
LevelSums assemble_stencils(const AssemblySetting& setting, const MeshLevel& mesh, bool use_supg,
                            Coefficients& coefficients, Quadrature& quadrature,
                            const Operators& operators);

}  // namespace spoc
