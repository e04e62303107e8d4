#pragma once

#include <memory>

#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// Sparse factors for many right-hand sides at once, by MUMPS. Amesos would pass them one by one,
/// and would not use symmetry. Each of the ColumnGroups has its own. All members are collective,
/// and a failure is a RunError.
class BlockFactors {
 public:
  /// Whether spoc was built with MUMPS.
  static bool are_available();

  /// Analyses the pattern. Nodes at which `is_free`, with its ghosts, is 0 keep the value 0.
  BlockFactors(const RunPattern& pattern, const Vector& is_free, bool is_symmetric);
  ~BlockFactors();
  BlockFactors(const BlockFactors&) = delete;
  BlockFactors& operator=(const BlockFactors&) = delete;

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
  class Mumps;
  std::unique_ptr<Mumps> mumps_;
};

}  // namespace spoc
