#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/multigrid/level.h"

namespace spoc {

/// Collective. Completes the cycles of the levels of nested meshes, coarsest first. Below `bottom`,
/// the coarsest level so far, they go on by aggregation. Where coarser meshes do not fit the
/// operator, as with stretched cells or large jumps, all levels get aggregated hierarchies in their
/// place.
void complete_hierarchies(const std::vector<std::shared_ptr<Level>>& levels, Level& bottom);

}  // namespace spoc
