#pragma once

#include "spoc/tasks/actuators/places/allowed_places.h"
#include "spoc/tasks/actuators/verdict.h"

namespace spoc {

/// Collective. Candidates = anywhere: good positions and powers by a local search, and then the
/// best of all where a tree of cells can find them.
CheckedPlacement place_freely(PlacementTask& task, const AllowedPlaces& allowed);

/// Whether power has neither a price nor, on some side, a limit.
bool has_free_power(const PlacementTask& task);
inline constexpr const char* unlimited_power_obstacle =
    "unlimited power lets faint or cancelling effects fit anything; a proof needs bounds on the "
    "power";

/// Collective. A bound on the objective of any `Count` actuators in the allowed places, from the
/// dual of the convex problem in which the power may be spread over all of them. State bounds are
/// left out. It is 0 for several cases, a peak, or a part of the error that is ignored.
double relaxation_bound(PlacementTask& task, const AllowedPlaces& allowed, const Design& design);

}  // namespace spoc
