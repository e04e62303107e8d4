#pragma once

#include <algorithm>
#include <vector>

#include "spoc/algebra/linear/layout.h"

namespace spoc {

/// The owned rows of a sparsity pattern in compressed form, with sorted local column indices.
/// Values go in a separate array, in the same order.
struct CsrPattern {
  std::vector<std::size_t> row_start{0};
  std::vector<LocalIndex> columns;

  LocalIndex n_rows() const { return static_cast<LocalIndex>(row_start.size() - 1); }
  void end_row() { row_start.push_back(columns.size()); }

  /// The position of an entry that exists.
  std::size_t position(LocalIndex row, LocalIndex column) const {
    const LocalIndex* first = columns.data();
    return std::lower_bound(first + row_start[row], first + row_start[row + 1], column) - first;
  }
};

}  // namespace spoc
