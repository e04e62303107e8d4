#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/physics/general/general_space.h"
#include "spoc/physics/matrices/level_sums.h"

namespace spoc {

/// The sparsity pattern of a space over all ranks, with the AffineConstraints of its hanging nodes.
class GlobalPattern {
 public:
  /// Collective. The space must outlive it.
  explicit GlobalPattern(const GeneralSpace& space);
  ~GlobalPattern();
  GlobalPattern(const GlobalPattern&) = delete;
  GlobalPattern& operator=(const GlobalPattern&) = delete;

  /// The same in the form that the solvers read.
  const std::shared_ptr<const RunPattern>& runs() const;

 private:
  friend class GlobalMatrix;
  struct Deal;
  std::unique_ptr<Deal> deal_;
};

/// A Trilinos matrix into which each rank sums the matrices of its own elements.
class GlobalMatrix {
 public:
  /// Collective, like `finish`. One that is not symmetric sums its transpose too.
  GlobalMatrix(const GlobalPattern& pattern, bool is_symmetric);
  ~GlobalMatrix();
  GlobalMatrix(const GlobalMatrix&) = delete;
  GlobalMatrix& operator=(const GlobalMatrix&) = delete;

  /// Entry (i, j) has test function i and trial function j of the table.
  void add(const ShapeTable& table, const DenseMatrix& matrix);
  MatrixValues finish();

 private:
  struct Deal;
  std::unique_ptr<Deal> deal_;
};

}  // namespace spoc
