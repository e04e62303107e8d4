#pragma once

#include "spoc/optimization/control/joint/joint_problem.h"
#include "spoc/tasks/common/operating_cases.h"

namespace spoc {

/// Collective. The problem of one density for all cases, which must have their models. Those with
/// the same matrices are one equation of it.
JointProblem make_joint_problem(const OperatingCases& cases);

}  // namespace spoc
