#pragma once

#include <optional>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// The least uniform L1 weight for which the optimal control is zero: the largest pull of the
/// uncontrolled adjoint in a direction that the bounds allow. There is none if the bounds exclude
/// zero; it is not computed with state terms or the dual discretisation.
struct L1Threshold {
  std::optional<double> value;
  /// Whether it is missing because the equations could not be solved without control.
  bool has_failed = false;
};
L1Threshold l1_threshold(const DiscreteProblem& problem, Multigrid multigrid);

}  // namespace spoc
