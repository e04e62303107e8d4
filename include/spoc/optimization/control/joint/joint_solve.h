#pragma once

#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/joint/joint_conflict.h"
#include "spoc/optimization/control/methods/solver_settings.h"

namespace spoc {

/// Of the figures it has the objective, the residual and the gap.
struct JointResult : Verdict {
  Vector control;
  /// With the status `infeasible`
  JointConflict conflict;
};

/// Collective. Mehrotra's predictor-corrector method. The residual is the larger of the relative
/// gap and the violation of the limits over the state's scale.
JointResult solve_joint(const JointProblem& problem, const SolverSettings& settings,
                        const Observer& observer);

}  // namespace spoc
