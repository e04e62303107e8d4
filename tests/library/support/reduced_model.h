#pragma once

#include "dense.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc::test {

/// A problem on one rank as dense matrices, with the state eliminated. Vectors run over all steps.
/// The unknowns are the controls that are not fixed.
struct ReducedModel {
  explicit ReducedModel(const DiscreteProblem& problem);

  /// With the tracking, L2 and pointwise L1 terms and the bounds on the control. Its first
  /// variables are the unknowns.
  DenseProgram program() const;
  /// The least by which some admissible state exceeds 0 at the chosen entries, after `sign`.
  Real least_peak(const std::vector<bool>& is_chosen, Real sign) const;

  const DiscreteProblem& problem;
  /// Of each unknown in the control
  std::vector<std::size_t> entries;
  Row fixed_control;
  /// y = response * unknowns + free_state
  Dense response;
  Row free_state;
};

}  // namespace spoc::test
