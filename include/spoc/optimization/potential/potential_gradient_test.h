#pragma once

#include "spoc/optimization/control/drivers/taylor_test.h"
#include "spoc/optimization/potential/identification.h"

namespace spoc {

/// Collective. For |S(u) - y_d|^2_W / 2 at the first potential.
TaylorTest taylor_test(const DiscreteProblem& problem, const Identification& identification,
                       Multigrid multigrid);

}  // namespace spoc
