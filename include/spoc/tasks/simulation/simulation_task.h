#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Collective. Problem = simulation: the state equation alone.
TaskResult simulate(const MeshRequest& request);

}  // namespace spoc
