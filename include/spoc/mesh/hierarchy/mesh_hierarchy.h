#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/multigrid/transfer.h"
#include "spoc/mesh/forest.h"

namespace spoc {

/// Where the owned cells of a level lie in the next coarser one.
struct Parents {
  /// The coarse cells, with the parents that other ranks own as ghosts.
  std::shared_ptr<const Layout> layout;
  std::vector<LocalIndex> cell;
  /// Which child of its parent each cell is; -1 if it is that cell itself.
  std::vector<std::int8_t> child;
};

/// Nested meshes, from the coarsest to the one that the problem is posed on.
struct MeshHierarchy {
  struct Level {
    MeshLevel mesh;
    /// Both are empty on the coarsest level.
    Parents parents;
    std::shared_ptr<const Transfer> from_coarser;
  };

  /// Starts with the forest's present mesh.
  explicit MeshHierarchy(const Forest& forest);

  /// Refines a coarse forest until it has the wanted depths of these leaves, which are sorted over
  /// the ranks. Each level is the next finer one with all its cells one level shallower.
  MeshHierarchy(Forest& forest, const std::vector<CellKey>& leaves);

  /// Refines the forest, whose mesh is the finest so far, and adds the result.
  void refine(Forest& forest);
  /// Makes the finest mesh that of the nodes of quadratic elements on the one before.
  void make_finest_quadratic();
  /// A copy of the first levels.
  MeshHierarchy coarsest(std::size_t count) const {
    MeshHierarchy part;
    part.levels.assign(levels.begin(), levels.begin() + static_cast<std::ptrdiff_t>(count));
    part.labels = labels;
    return part;
  }

  const MeshLevel& finest() const { return levels.back().mesh; }

  std::vector<Level> levels;
  MeshLabels labels;

 private:
  MeshHierarchy() = default;
};

}  // namespace spoc
