#pragma once

#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// Collective. Solves the state equation for the control at which the problem's bounds fix it. The
/// residual of the result is the estimated relative error of that solve, and there is no gap. A
/// linear equation is solved to a thousandth of the tolerance, unless an `accuracy` is given.
Result simulate(const Problem& problem, const SolverSettings& settings, const Observer& observer,
                std::optional<double> accuracy = {});

}  // namespace spoc
