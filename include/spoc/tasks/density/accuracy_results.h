#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Collective. Adds the estimate of the discretisation error and the bounds on the continuous
/// optimum to a converged answer, or the reasons why there are none.
void add_accuracy(const MeshRequest& request, TaskResult& answer);

}  // namespace spoc
