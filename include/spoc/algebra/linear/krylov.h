#pragma once

#include <functional>

#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// Matrices, preconditioners and their compositions.
using LinearMap = std::function<BlockVector(const BlockVector&)>;

struct KrylovControl {
  /// The factor by which the residual must fall.
  double reduction = 1e-8;
  int max_iterations = 200;
  /// The length of the first GMRES cycle. Each restart doubles it, up to `longest_cycle`, so a
  /// solve takes the memory of a long cycle only if it needs one.
  int first_cycle = 50;
  int longest_cycle = 50;
  /// Belos's recurrence for the residual can be far too hopeful, as on a singular matrix. Callers
  /// that measure the true residual themselves may save the product that checks it.
  bool checks_residual = true;
};

struct KrylovResult {
  BlockVector solution;
  int iterations = 0;
  /// The factor by which the true residual fell; NaN after a breakdown.
  double reduction = 1;
};

/// Belos's flexible GMRES from a zero start, in the Euclidean norm. An empty preconditioner is
/// the identity.
KrylovResult gmres(const LinearMap& matrix, const LinearMap& preconditioner, BlockVector rhs,
                   const KrylovControl& control);

/// Belos's MINRES from a zero start, in the norm of the positive definite preconditioner.
KrylovResult minres(const LinearMap& matrix, const LinearMap& preconditioner, BlockVector rhs,
                    const KrylovControl& control);

/// Whether a symmetric matrix shows a direction of negative curvature within 1000 conjugate
/// gradient steps from `start`. They meet one, if there is any, before they converge.
bool has_negative_curvature(const std::function<Vector(const Vector&)>& matrix, Vector start);

double norm(const BlockVector& v);

}  // namespace spoc
