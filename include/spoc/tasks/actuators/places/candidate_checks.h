#pragma once

#include "spoc/physics/model/forward_model.h"
#include "spoc/tasks/actuators/places/footprints.h"

namespace spoc {

/// Collective. An InputError for candidates outside the mesh or without effect, and for a spacing
/// that no two meet. Returns their footprints. Groups and zones get their centres as their places.
std::vector<Footprint> checked_footprints(const ActuatorSettings& actuators,
                                          const Parameters& parameters, const ForwardModel& model,
                                          Footprints& footprints,
                                          std::vector<Candidate>& candidates, Remarks& remarks);

}  // namespace spoc
