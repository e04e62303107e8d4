#pragma once

#include "spoc/algebra/elastic/node_matrix.h"
#include "spoc/algebra/factors/mumps.h"

namespace spoc {

/// Cholesky's factors of a NodeMatrix, which must outlive them. All members are collective, and a
/// failure is a RunError.
class NodeFactors {
 public:
  /// Analyses the pattern.
  explicit NodeFactors(const NodeMatrix& matrix);

  /// What the analysis expects of the factorisation; infinite if the memory would not do.
  double operations() const { return operations_; }
  double entries() const { return mumps_.entries(); }

  /// Returns the relative error of a trial solve, which is large for a singular matrix.
  double factorise();
  /// Each step of `block` is a right-hand side, and becomes its solution.
  void solve(Vector& block) { mumps_.solve(block); }

 private:
  const NodeMatrix& matrix_;
  Mumps mumps_;
  double operations_;
};

}  // namespace spoc
