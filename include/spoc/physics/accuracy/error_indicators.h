#pragma once

#include <vector>

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. For each owned cell, an estimate of its share of the squared relative L2 errors of
/// state, adjoint and control, summed over the steps.
///
/// State and adjoint have the residual indicator h^4/k^2 |interior residual|^2 + h^2/k^2 |k grad v
/// - recovered flux|^2; the second term stands for the flux jumps. The control has a kink where its
/// support or a bound begins, and cells that such an edge crosses count with its range there.
/// The desired state adds the error of its interpolation.
std::vector<double> error_indicators(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                     const DiscreteProblem& problem, const Vector& target,
                                     const Iterate& x);

}  // namespace spoc
