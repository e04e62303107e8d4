#pragma once

#include "spoc/linalg/factor_solver.h"
#include "spoc/optim/problem.h"
#include "spoc/spoc.h"

namespace spoc::app {

/// Collective. Checks a library user's operators, and aggregates the levels below them.
optim::Problem make_problem(const Communicator& comm, const OperatorProblem& input,
                            linalg::Multigrid multigrid);

}  // namespace spoc::app
