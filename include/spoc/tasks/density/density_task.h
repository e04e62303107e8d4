#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

// All are collective.

/// Problem = pde: sparse control of a linear or semilinear equation.
TaskResult solve_density(MeshRequest request);
/// The same with a risk measure: one control for several scenarios.
TaskResult solve_risk(MeshRequest request);

/// With cases, a peak, an ignored part of the error, a period, a rate limit or an observed shape.
TaskResult solve_joint_density(const MeshRequest& request);

Vector active_set_of(const ControlTerm& term, const Iterate& x, const MeshLevel& mesh);
/// The findings with the pieces of the support, the active set, and the state multiplier if there
/// is one.
void add_density_results(const MeshRequest& request, TaskResult& answer);

}  // namespace spoc
