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
    /// The sum of the sizes of the other entries, as a mean of both matrices
    double left_out = 0;
  };
  std::vector<Row> rows;
};

}  // namespace spoc
