#pragma once

#include "spoc/mesh/import/imported_mesh.h"

namespace spoc {

/// A rank's range of the coarse simplices. Their order is that along a Hilbert curve through their
/// centres, on any number of ranks, and Zoltan cuts it into the ranges.
struct SimplexTrees {
  /// Collective. Each rank gets all if they are too few to give each an equal share.
  SimplexTrees(const Communicator& comm, ImportedMesh mesh);

  struct Tree {
    std::array<int, 4> corners;
    /// -1 for a side that has none
    std::array<int, 4> side_tags;
    int tag;
  };

  std::vector<Tree> trees;
  std::int64_t first_tree = 0;
  std::int64_t n_all_trees = 0;
  bool has_all = false;
  /// As in TaggedMesh
  std::vector<Point> points;
  std::vector<int> point_ids;
  Bulges bulges;
};

}  // namespace spoc
