#pragma once

#include "spoc/algebra/linear/sparse_matrix.h"

#include <algorithm>

namespace spoc {

/// The proved factor of a distorted hexahedron is several times the true one, which is near the
/// cube's 27. An iteration that assumes too little only converges more slowly.
inline double practical_lumping_factor(double proved) { return std::min(proved, 32.0); }

/// Approximates the inverse of H = weight * M + D on a subset of the nodes, for a mass matrix with
/// W / lumping_factor <= M <= W and a diagonal D >= 0. It is a fixed, symmetric and positive
/// definite polynomial: the lumped solve, which is exact for smooth vectors, then Chebyshev steps.
class MassSolver {
 public:
  /// `lumped_inverse` is 1 / (weight * W + D) on the subset and 0 elsewhere; `least_diagonal`
  /// bounds D / W from below. The error falls by about `accuracy`.
  MassSolver(const SparseMatrix& mass, const Vector& weights, double lumping_factor, double weight,
             double least_diagonal, const Vector& lumped_inverse, double accuracy);

  Vector solve(const Vector& rhs) const;

 private:
  const SparseMatrix& mass_;
  const Vector& weights_;
  double weight_;
  const Vector& lumped_inverse_;
  /// The spectrum of the preconditioned matrix lies in [lowest_, 1].
  double lowest_;
  int steps_ = 0;
};

}  // namespace spoc
