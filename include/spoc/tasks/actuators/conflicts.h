#pragma once

#include "spoc/tasks/actuators/design.h"

namespace spoc {

/// Collective. For a task that has no feasible choice: limits that leave none by themselves. Each
/// is needed for that, unless the time to tell has run out or the positions are free.
Limits conflicting_limits(PlacementTask& task);

std::string describe_conflict(const PlacementTask& task, const Limits& conflict);

}  // namespace spoc
