#pragma once

#include <optional>
#include <vector>

#include "spoc/optimization/control/methods/methods.h"

namespace spoc {

/// A start on one of the meshes.
struct WarmStart {
  std::size_t level;
  Iterate point;
  /// The point solves another problem on the finest mesh. Nested iteration then runs all the same,
  /// and the better of the two starts is taken.
  bool is_from_other_problem = false;
};

/// Solves the last of `problems`, which are one problem on nested meshes, coarsest first. Each
/// mesh starts from the solution on the one before.
SolverResult solve(const std::vector<DiscreteProblem>& problems, const Method& method,
                   const SolverSettings& settings, const Observer& observer = {},
                   std::optional<WarmStart> start = std::nullopt);

}  // namespace spoc
