#pragma once

#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// Collective. For the balance: what each contact lets into each of its sides, over all time. These
/// sum to 0. `added` may be empty; otherwise it has, for each patch, what a nonlinear term lets out
/// of its first side in all steps. The state's ghosts must be fresh.
std::vector<std::pair<std::string, double>> contact_flows(const SolvedProblem& solved,
                                                          const std::vector<double>& added);

}  // namespace spoc
