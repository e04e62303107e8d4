#pragma once

#include "spoc/tasks/actuators/design.h"

namespace spoc {

/// Collective. The state of a placement's design, by a solve of its own. That solve checks the
/// objective which the responses gave, and what they were wrong by lowers the bound.
struct CheckedPlacement {
  Placement placement;
  DrivenState driven;
  Selection selection;
  /// Whether that error is too large for a proof.
  bool has_coarse_responses = false;
};
CheckedPlacement check_placement(PlacementTask& task, Placement placement);

/// The norms and the weighted terms of these powers join the figures.
void add_power_terms(const DenseVector& powers, double step_length, double l2_weight,
                     const DenseVector& l1_weights, Figures& figures);

}  // namespace spoc
