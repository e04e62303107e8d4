#pragma once

#include "spoc/tasks/actuators/places/actuator_files.h"
#include "spoc/tasks/common/task_result.h"

namespace spoc {

// All are collective.

/// The best actuators and their powers.
TaskResult choose_actuators(const MeshRequest& request);

/// What can be wrong with the candidates on this mesh.
Remarks check_actuators(const Settings& settings, const Discretization& discretization);

/// Lists actuators among the findings, with their powers in the case that is `shown`, and in each
/// of the findings' cases.
void add_actuators(const std::vector<Candidate>& actuators, const std::vector<Schedules>& cases,
                   std::size_t shown, TaskResult& answer);

}  // namespace spoc
