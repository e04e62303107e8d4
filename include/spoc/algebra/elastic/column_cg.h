#pragma once

#include "spoc/algebra/linear/vector.h"

namespace spoc {

struct ColumnSolve {
  int iterations = 0;
  /// The largest factor by which a true residual fell, in the norm of the preconditioner; infinite
  /// after a breakdown.
  double reduction = 0;
};

/// Collective. Conjugate gradients from 0, with each step of `block` as a right-hand side that
/// becomes its solution. The columns run side by side, so that a product reads the matrix once for
/// all.
using ColumnMap = std::function<Vector(const Vector&)>;
ColumnSolve conjugate_gradients(const ColumnMap& matrix, const ColumnMap& preconditioner,
                                Vector& block, double reduction, int most_iterations);

}  // namespace spoc
