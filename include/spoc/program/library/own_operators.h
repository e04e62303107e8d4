#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/spoc.h"

namespace spoc {

/// Collective. Checks a library user's operators, and aggregates the levels below them.
DiscreteProblem make_problem(const Communicator& comm, const OperatorProblem& input,
                             Multigrid multigrid);

}  // namespace spoc
