#pragma once

#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// A matrix's rows at a rank's ghosts, as far as their columns are local.
struct GhostRows {
  /// Collective.
  explicit GhostRows(const MatrixPair& matrix);

  struct Row {
    /// Column - row in local numbers, rising
    std::vector<LocalIndex> offsets;
    std::vector<double> plain;
    std::vector<double> transposed;
  };
  std::vector<Row> rows;
};

}  // namespace spoc
