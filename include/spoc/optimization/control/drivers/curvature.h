#pragma once

#include <optional>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// Collective. The largest curvature of the tracking term: the most that |C S u|^2_R can be for a
/// control with u^T M u = 1, where S is the linear map from control to state. Nothing if the
/// equations cannot be solved.
std::optional<double> largest_curvature(const DiscreteProblem& problem, Multigrid multigrid);

}  // namespace spoc
