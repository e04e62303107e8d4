#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Collective. Problem = potential: the coefficient u in -div(k grad y) + u y = f.
TaskResult solve_potential(const MeshRequest& request);

}  // namespace spoc
