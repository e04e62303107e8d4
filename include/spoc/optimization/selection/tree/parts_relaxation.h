#pragma once

#include <deque>

#include "spoc/optimization/selection/tree/region_relaxation.h"

namespace spoc {

/// Bounds the nodes of a tree part by part, on this rank alone. Each part may spread its power in
/// its own way. A problem without parts is its own only one.
class PartsRelaxation {
 public:
  explicit PartsRelaxation(const RegionProblem& problem);

  /// As RegionRelaxation::bound
  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end);

 private:
  struct Home {
    int part;
    int column;
  };

  const RegionProblem& problem_;
  std::deque<RegionRelaxation> relaxations_;
  /// By column of the whole, and the reverse by part
  std::vector<Home> homes_;
  std::vector<std::vector<int>> columns_in_whole_;
};

}  // namespace spoc
