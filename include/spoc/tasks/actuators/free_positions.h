#pragma once

#include "spoc/tasks/actuators/allowed_places.h"
#include "spoc/tasks/actuators/design.h"

namespace spoc {

/// Collective. Candidates = anywhere: a local optimum of positions and powers.
Placement place_freely(PlacementTask& task, const AllowedPlaces& allowed);

/// Whether power has neither a price nor, on some side, a limit.
bool has_free_power(const ProblemSettings& settings);

/// Collective. A bound on the objective of any `Count` actuators in the allowed places, from the
/// dual of the convex problem in which the power may be spread over all of them. State bounds are
/// left out.
double relaxation_bound(PlacementTask& task, const AllowedPlaces& allowed, const Design& design);

}  // namespace spoc
