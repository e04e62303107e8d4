#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

// For the tasks that end with a forward solve in each case. The states are in the order of the
// cases.

/// The one with the largest tracking term, or without any, the highest state. Collective.
std::size_t worst_case(const std::vector<DrivenState>& states);

/// The status of the worst solve, and the objective of all cases. The control's norms are those of
/// the worst case. It has no solution. Collective.
SolverResult combined_result(const OperatingCases& cases, const std::vector<DrivenState>& states);

/// Collective. Gives the answer the solution of the worst case, and what is said of all. The
/// adjoint is solved for only if someone will see it. Returns the number of that case.
std::size_t add_case_states(const MeshRequest& request, const OperatingCases& cases,
                            std::vector<DrivenState> states, int n_fitted, TaskResult& answer);

/// The ranges and misfits of `all` take in those of one more case.
void widen_findings(const Findings& more, Findings& all);

}  // namespace spoc
