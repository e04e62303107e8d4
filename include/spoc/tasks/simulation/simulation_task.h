#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

// Problem = simulation: the state equation alone. Both are collective.

TaskResult simulate_density(const MeshRequest& request);
TaskResult simulate_actuators(const MeshRequest& request);

}  // namespace spoc
