#pragma once

#include "spoc/tasks/actuators/design.h"
#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Collective. Drives each case with the design again, in shorter time steps. The answer gets an
/// estimate of what its own steps have cost, and a warning if that matters.
void add_step_error(const PlacementTask& task, const Design& design, TaskResult& answer);

}  // namespace spoc
