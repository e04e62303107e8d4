#pragma once

#include <memory>
#include <optional>

#include "spoc/algebra/blocks/column_groups.h"
#include "spoc/algebra/factors/mumps.h"
#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// Sparse factors for many right-hand sides at once. Each of the ColumnGroups has its own. All
/// members are collective, and a failure is a RunError.
class BlockFactors {
 public:
  static bool are_available() { return Mumps::is_available(); }

  /// Analyses the pattern. Nodes at which `is_free`, with its ghosts, is 0 keep the value 0.
  BlockFactors(const RunPattern& pattern, const Vector& is_free, bool is_symmetric);

  /// What the analysis expects: of the factorisation and the two triangles over a group, and of
  /// the rank that needs most
  double operations() const;
  double entries() const;
  double bytes_per_rank() const;

  /// For a matrix on that pattern.
  void factorise(const SparseMatrix& matrix);
  /// Each step of `block` is a right-hand side, and becomes its solution.
  void solve(Vector& block, bool is_transposed = false);

 private:
  const Communicator& comm() const { return all_rows_->comm(); }
  int number_of(LocalIndex i) const { return static_cast<int>(all_rows_->global_index(i)); }
  template <class Body>
  void for_each_entry_of(const RunPattern& pattern, Body body) const;

  std::shared_ptr<const Layout> all_rows_;
  ColumnGroups groups_;
  Vector is_free_;
  bool is_symmetric_;
  /// That of this rank's group
  std::optional<Mumps> mumps_;
};

}  // namespace spoc
