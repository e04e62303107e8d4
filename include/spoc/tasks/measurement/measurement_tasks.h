#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

// All are collective, and end with a simulation.

/// Problem = fit: the constants that minimise the tracking term.
TaskResult fit_constants(const MeshRequest& request);
/// Problem = sensors: the places that tell most about some unknowns.
TaskResult place_sensors(const MeshRequest& request);
/// Problem = reduction: a small state-space model from the inputs to the sensors.
TaskResult reduce_model(const MeshRequest& request);

}  // namespace spoc
