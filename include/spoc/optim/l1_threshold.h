#pragma once

#include <optional>

#include "spoc/linalg/factor_solver.h"
#include "spoc/optim/problem.h"

namespace spoc::optim {

/// The least uniform L1 weight for which the optimal control is zero: the largest pull of the
/// uncontrolled adjoint in a direction that the bounds allow. There is none if the bounds exclude
/// zero; it is not computed with state bounds or the dual discretisation.
std::optional<double> l1_threshold(const Problem& problem, linalg::Multigrid multigrid);

}  // namespace spoc::optim
