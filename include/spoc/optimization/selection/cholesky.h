#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// The factor R with R^T R = H for a set of variables that grows and shrinks.
template <class Real>
class GrowingCholesky {
 public:
  using Column = VectorOf<Real>;

  /// For at most this many variables.
  explicit GrowingCholesky(Eigen::Index most) : most_(most) {}

  Eigen::Index size() const { return size_; }
  /// What the last variable's diagonal entry keeps when the others are eliminated.
  Real last_pivot() const { return factor_(size_ - 1, size_ - 1) * factor_(size_ - 1, size_ - 1); }

  /// `column` has the new variable's entries of H with those before it. If it depends on them, its
  /// pivot is raised to the level of rounding.
  void append(const Column& column, const Real& diagonal) {
    using std::sqrt;
    if (const Eigen::Index room = std::min(2 * size_ + 8, most_); size_ == factor_.cols())
      factor_.conservativeResize(room, room);
    const Column above = half_solve(column);
    factor_.col(size_).head(size_) = above;
    factor_(size_, size_) =
        sqrt(std::max<Real>({diagonal - above.dot(above),
                             4.5 * std::numeric_limits<Real>::epsilon() * diagonal, 1e-290}));
    ++size_;
  }

  /// The later columns move left, and Givens rotations clear what then stands below the diagonal.
  void remove(Eigen::Index position) {
    using std::hypot;
    std::vector<std::array<Real, 2>> rotations;
    for (Eigen::Index j = position; j + 1 < size_; ++j) {
      Real* const column = factor_.col(j).data();
      std::copy_n(factor_.col(j + 1).data(), j + 2, column);
      for (Eigen::Index i = position; i < j; ++i) {
        const auto& [cosine, sine] = rotations[i - position];
        const Real upper = column[i];
        column[i] = cosine * upper + sine * column[i + 1];
        column[i + 1] = cosine * column[i + 1] - sine * upper;
      }
      const Real length = hypot(column[j], column[j + 1]);
      rotations.push_back({column[j] / length, column[j + 1] / length});
      column[j] = length;
    }
    --size_;
  }

  /// R^-T v
  Column half_solve(Column v) const {
    for (Eigen::Index j = 0; j < size_; ++j)
      v[j] = (v[j] - factor_.col(j).head(j).dot(v.head(j))) / factor_(j, j);
    return v;
  }

  /// R^-1 v
  Column back_solve(Column v) const {
    for (Eigen::Index j = size_ - 1; j >= 0; --j) {
      v[j] /= factor_(j, j);
      v.head(j) -= v[j] * factor_.col(j).head(j);
    }
    return v;
  }

  /// H^-1 v
  Column solve(const Column& v) const { return back_solve(half_solve(v)); }

 private:
  MatrixOf<Real> factor_;
  Eigen::Index size_ = 0;
  Eigen::Index most_;
};

}  // namespace spoc
