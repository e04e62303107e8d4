#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/operators/operators.h"
#include "spoc/physics/assembly/cell_matrices.h"

namespace spoc {

/// Sums cell matrices into the owned rows of a level's matrices, which share one pattern.
class MatrixAssembler {
 public:
  /// A matrix in the making; the transpose is kept only if it differs.
  struct Values {
    std::vector<double> plain;
    std::vector<double> transposed;

    /// this += factor * other
    void add(double factor, const Values& other);
  };

  /// Builds the pattern unless one is given.
  MatrixAssembler(const MeshLevel& mesh, std::shared_ptr<const RunPattern> pattern);

  const std::shared_ptr<const RunPattern>& pattern() const { return pattern_; }
  Values zeros(bool is_symmetric) const;

  /// Chooses the cell that `add` refers to.
  void move_to(LocalIndex cell);
  void add(const CellMatrix& matrix, Values& values) const;

  MatrixPair finish(const Values& values) const;

 private:
  void add_to_rows(const CellMatrix& matrix, Values& values) const;

  const MeshLevel& mesh_;
  CsrPattern csr_;
  std::shared_ptr<const RunPattern> pattern_;
  HangingCorners hanging_;
  /// The cell's corners that are owned nodes, and where their entries are.
  std::vector<int> owned_corners_;
  std::array<std::array<std::size_t, max_corners>, max_corners> positions_{};
};

}  // namespace spoc
