#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"

namespace spoc {

/// An approximate inverse for a periodic equation: a cycle for one period from the state 0, and a
/// steady one for what the earlier periods have left. The level must outlive it.
std::unique_ptr<FactorSolver> make_periodic_cycle(const Level& level, Multigrid multigrid);

}  // namespace spoc
