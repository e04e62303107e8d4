#pragma once

#include <Eigen/Cholesky>
#include <optional>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// What sensors tell of some unknowns. A choice has the sum F of their matrices J^T J, and the
/// criterion -log det F; or with a `field` G, the trace of G F^-1.
struct Information {
  DenseMatrix installed;
  std::vector<DenseMatrix> candidates;
  std::optional<DenseMatrix> field;

  DenseMatrix of_choice(const std::vector<int>& chosen) const {
    DenseMatrix sum = installed;
    for (const int k : chosen) sum += candidates[k];
    return sum;
  }
};

/// The criterion, in unknowns in which the average choice has F = I. Matrices are packed, so that
/// the product of two vectors is the trace of that of their matrices.
class Criterion {
 public:
  /// The criterion at one F
  struct Point {
    DenseVector packed;
    /// Infinite if F is not positive definite
    double value = HUGE_VAL;
    DenseMatrix inverse = {};
  };

  /// All candidates together must determine the unknowns.
  Criterion(const Information& information, int count);

  int n_candidates() const { return static_cast<int>(candidates_.cols()); }
  auto candidate(int k) const { return candidates_.col(k); }
  /// With a ridge at the level of rounding, so that each choice has a value
  const DenseVector& installed() const { return installed_; }

  Point at(DenseVector packed) const;
  /// Minus the gradient
  DenseVector pull_at(const Point& point) const;
  /// F^-1 change F^-1
  DenseVector seen_from(const Point& point, const DenseVector& change) const;
  double curvature_at(const Point& point, const DenseVector& change) const;
  /// A bound on the criterion of each F whose product with the point's pull is at most `reach`. It
  /// is the best tangent plane among the multiples of the point.
  double bound_from(const Point& point, double reach) const;
  /// A change of the criterion that is this share of the determinant, or of the field's error
  double change_by(double share, double value) const { return field_ ? share * value : share; }

 private:
  DenseMatrix unpacked(const DenseVector& packed) const;

  Eigen::Index size_;
  DenseVector installed_;
  DenseMatrix candidates_;
  std::optional<DenseMatrix> field_;
  /// What the change of the unknowns takes from -log det F
  double shift_ = 0;
};

}  // namespace spoc
