#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. A lower and an upper bound on the optimal value of the continuous problem on the
/// meshed domain. The upper one also bounds the true cost of the control of x, in the cells that
/// lie wholly in its region. Where there is no guarantee, an InputError gives the reason.
/// `settings` must have absolute weights.
std::array<double, 2> bound_optimum(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                    const DiscreteProblem& problem, const Iterate& x,
                                    Multigrid multigrid);

}  // namespace spoc
