#pragma once

#include <memory>

#include "spoc/algebra/operators/operators.h"

namespace spoc {

/// One ML cycle for matrix + diag(shift) in the free nodes of one time step.
class AlgebraicMultigrid {
 public:
  /// The cycles that two objects build for a matrix and its transpose are transposes too.
  AlgebraicMultigrid(const Operators& operators, const SparseMatrix& matrix, const double* shift,
                     bool is_symmetric);
  ~AlgebraicMultigrid();

  /// Owned entries only; `rhs` must be zero at Dirichlet nodes.
  void apply(const double* rhs, double* solution) const;

 private:
  struct Trilinos;
  const Operators& operators_;
  std::unique_ptr<Trilinos> trilinos_;
};

}  // namespace spoc
