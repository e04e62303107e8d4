#pragma once

#include <memory>
#include <vector>

#include "spoc/physics/matrices/level_sums.h"
#include "spoc/physics/stencils/cell_matrices.h"

namespace spoc {

/// Sums cell matrices into the owned rows of a level's matrices, which share one pattern.
class MatrixAssembler {
 public:
  /// Builds the pattern unless one is given.
  MatrixAssembler(const MeshLevel& mesh, std::shared_ptr<const RunPattern> pattern);

  const std::shared_ptr<const RunPattern>& pattern() const { return pattern_; }
  MatrixValues zeros(bool is_symmetric) const;

  /// Chooses the cell that `add` refers to.
  void move_to(LocalIndex cell);
  void add(const CellMatrix& matrix, MatrixValues& values) const;

 private:
  void add_to_rows(const CellMatrix& matrix, MatrixValues& values) const;

  const MeshLevel& mesh_;
  CsrPattern csr_;
  std::shared_ptr<const RunPattern> pattern_;
  HangingCorners hanging_;
  /// The cell's corners that are owned nodes, and where their entries are.
  std::vector<int> owned_corners_;
  std::array<std::array<std::size_t, max_corners>, max_corners> positions_{};
};

}  // namespace spoc
