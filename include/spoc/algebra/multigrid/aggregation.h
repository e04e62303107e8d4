#pragma once

#include "spoc/algebra/multigrid/level.h"

namespace spoc {

/// The free nodes that the coarsest level may have, so that its factors cost no more than a few
/// cycles on `finest`.
GlobalIndex largest_direct_level(const Operators& finest);

/// Collective. Replaces the hierarchy below a level by one that follows its operator: ML aggregates
/// the nodes along strong couplings, until at most `direct_size` are left.
void add_aggregated_levels(Level& level, GlobalIndex direct_size);

}  // namespace spoc
