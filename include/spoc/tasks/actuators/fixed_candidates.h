#pragma once

#include "spoc/tasks/actuators/verdict.h"

namespace spoc {

/// Collective. The best choice of the store's candidates, checked. Where the responses turn out too
/// coarse for a proof, they are solved again and the search is repeated.
CheckedPlacement choose_candidates(PlacementTask& task);

}  // namespace spoc
