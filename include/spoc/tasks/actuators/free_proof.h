#pragma once

#include "spoc/tasks/actuators/design.h"
#include "spoc/tasks/actuators/places/allowed_places.h"

namespace spoc {

/// Collective. Why a tree of cells cannot bound these free actuators; empty if it can.
std::string obstacle_to_tree(PlacementTask& task, const AllowedPlaces& allowed);

/// Collective. Searches all positions, by branch and bound on regions of cells. It starts from
/// `find_start()`, unless it goes on from a checkpoint.
Placement search_all_positions(PlacementTask& task, const AllowedPlaces& allowed,
                               const std::function<Design()>& find_start);

}  // namespace spoc
