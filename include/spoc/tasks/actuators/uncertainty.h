#pragma once

#include "spoc/tasks/actuators/design.h"
#include "spoc/tasks/actuators/places/allowed_places.h"

namespace spoc {

/// Collective. Gives the design's actuators the standard errors that the sensors' sigma implies,
/// from the problem linearised there and without its bounds. `allowed` is null if the positions are
/// fixed. Returns warnings where the readings cannot tell the actuators apart.
std::vector<std::string> add_standard_errors(const PlacementTask& task,
                                             const AllowedPlaces* allowed, const Design& design,
                                             std::vector<Actuator>& actuators);

}  // namespace spoc
