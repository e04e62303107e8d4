#pragma once

#include <vector>

#include "spoc/output/files/run_record.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/tasks/plan/study_plan.h"

namespace spoc {

/// Collective. Gives each record but the last its distances from the last solution, for the
/// fields that have no exact solution. `earlier` are the records' solutions on the last mesh; one
/// with fewer steps is compared at its own times.
void compare_with_finest(const SolvedProblem& finest, const std::vector<Iterate>& earlier,
                         std::vector<RunRecord>& records);

/// Orders with respect to the mesh width or time step, which an adaptive study takes as
/// nodes^(-1/dimension). In a sweep, a step is compared with the last one before it that differs
/// in Mesh/Refinements alone.
void compute_orders(StudyType type, std::vector<RunRecord>& records);

}  // namespace spoc
