#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

// All are collective.

/// The best actuators and their powers.
TaskResult choose_actuators(const MeshRequest& request);

/// What can be wrong with the candidates on this mesh.
Remarks check_actuators(const Settings& settings, const Discretization& discretization);

/// Lists actuators with their powers among the findings.
void add_actuators(const std::vector<Candidate>& actuators, const DenseVector& powers, int steps,
                   TaskResult& answer);

}  // namespace spoc
