#pragma once

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// J^T J of a least-squares problem, and what it says of the unknowns. J comes from differences, so
/// a direction in which it nearly vanishes counts as one that the data do not see.
class NormalMatrix {
 public:
  explicit NormalMatrix(const DenseMatrix& matrix);

  /// Columns T with T^T (J^T J) T = I, which span what is seen
  const DenseMatrix& seen() const { return seen_; }
  /// Whether an unknown has a part in a direction that is not seen
  bool is_undetermined(Eigen::Index k) const { return unseen_.row(k).norm() > 1e-3; }
  /// The root of the diagonal of the inverse; infinite for such an unknown.
  double standard_error(Eigen::Index k) const {
    return is_undetermined(k) ? HUGE_VAL : seen_.row(k).norm();
  }
  /// 1 or -1 for two that are undetermined together
  double correlation(Eigen::Index a, Eigen::Index b) const;

 private:
  DenseMatrix seen_;
  DenseMatrix unseen_;
};

}  // namespace spoc
