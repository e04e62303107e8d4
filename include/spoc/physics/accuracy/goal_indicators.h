#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. For each owned cell, an estimate of its share of the error in the objective.
///
/// That error is the residual of the state weighted by the error of the adjoint, and the other way
/// round, so a cell counts with the product of the two energy indicators. These have the defect of
/// the recovered flux in the cell and against the conditions on its faces. The interpolation of the
/// data and the control's kinks add their own terms.
std::vector<double> goal_indicators(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                    const DiscreteProblem& problem, const Vector& target,
                                    const Iterate& x);

}  // namespace spoc
