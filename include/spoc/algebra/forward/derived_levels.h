#pragma once

#include "spoc/algebra/multigrid/level.h"

namespace spoc {

// Hierarchies with other matrices, for an equation in time.

/// The steady equation whose stiffness is the mean over the steps.
std::shared_ptr<const Level> mean_level_of(const Level& level);

/// For the second-order scheme: the one whose implicit matrices are those that a stage solves with.
std::shared_ptr<const Level> stage_level_of(const Level& level);

/// A period that starts from 0 and ends at `last` would start again from there. The slow modes then
/// build up to about the solution of the mean equation for this right-hand side. Each step of
/// `last` is a state of its own.
Vector stored_per_period(const Operators& op, const Vector& last, bool is_transposed);

}  // namespace spoc
