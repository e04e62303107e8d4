#pragma once

#include <vector>

#include "spoc/optimization/control/problem/problem.h"
#include "spoc/tasks/plan/study_plan.h"

namespace spoc {

/// Collective. Gives each record but the last its L2 distances from the last solution, for the
/// fields that have no exact solution. `earlier` are the records' solutions on the last mesh; one
/// with fewer steps is compared at its own times.
void compare_with_finest(const DiscreteProblem& problem, const Iterate& finest,
                         const std::vector<Iterate>& earlier, std::vector<RunRecord>& records);

/// Orders with respect to the mesh width or time step, which an adaptive study takes as
/// nodes^(-1/dimension).
void compute_orders(StudyType type, int dimension, std::vector<RunRecord>& records);

}  // namespace spoc
