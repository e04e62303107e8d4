#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

// Estimates of the discretisation error from the changes between meshes. All are collective, and
// give nothing if a solve that they need does not converge. `settings` must have absolute weights.

/// From the coarser meshes, which are solved here unless `result` has their answers.
std::optional<DiscretizationError::Part> estimate_from_coarser(
    const std::vector<DiscreteProblem>& problems, const SolverResult& result,
    const SolverSettings& solver, bool is_adapted);

/// From a solve on the mesh that one more uniform refinement gives.
std::optional<DiscretizationError::Part> estimate_by_refinement(ProblemSettings settings,
                                                                const MeshHierarchy& meshes,
                                                                const SolverResult& result,
                                                                const SolverSettings& solver);

/// From solves with the given steps and with twice as many, on a small one of the meshes.
std::optional<DiscretizationError::Part> estimate_in_time(ProblemSettings settings,
                                                          const MeshHierarchy& meshes,
                                                          const SolverSettings& solver);

/// Of two vectors on one mesh, at the times of `coarse`. `operators` are those of `fine`, whose
/// number of steps is a multiple of the other's.
Vector difference_in_time(Vector coarse, const Vector& fine, const Operators& operators);
/// Its L2 norm
double distance_in_time(Vector coarse, const Vector& fine, const SparseMatrix& mass,
                        const Operators& operators);

}  // namespace spoc
