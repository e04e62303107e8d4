#pragma once

#include "spoc/tasks/actuators/design.h"

namespace spoc {

/// Collective. The states of a placement's design, by a solve of its own in each case. That solve
/// checks the objective which the responses gave, and what they were wrong by lowers the bound.
struct CheckedPlacement {
  Placement placement;
  std::vector<DrivenState> states;
  /// Of all cases, with no solution
  SolverResult result;
  Selection selection;
  /// Whether that error is too large for a proof.
  bool has_coarse_responses = false;
};
CheckedPlacement check_placement(PlacementTask& task, Placement placement);

/// The norms and the weighted terms of a design's powers in one case join the figures.
void add_power_terms(const PlacementTask& task, std::size_t c, const Design& design,
                     Figures& figures);
/// The same for any powers.
void add_power_terms(const DenseVector& powers, double step_length, double l2_weight,
                     const DenseVector& l1_weights, Figures& figures);

}  // namespace spoc
