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
  void append(const Real* column, const Real& diagonal) {
    using std::sqrt;
    if (const Eigen::Index room = std::min(2 * size_ + 8, most_); size_ == factor_.cols())
      factor_.conservativeResize(room, room);
    Real* const above = factor_.col(size_).data();
    std::copy_n(column, size_, above);
    half_solve_in_place(above);
    above[size_] =
        sqrt(std::max<Real>({diagonal - product(above, above, size_),
                             4.5 * std::numeric_limits<Real>::epsilon() * diagonal, 1e-290}));
    ++size_;
  }

  void clear() { size_ = 0; }

  /// The later columns move left, and Givens rotations clear what then stands below the diagonal.
  void remove(Eigen::Index position) {
    using std::sqrt;
    rotations_.clear();
    for (Eigen::Index j = position; j + 1 < size_; ++j) {
      Real* const column = factor_.col(j).data();
      std::copy_n(factor_.col(j + 1).data(), j + 2, column);
      for (Eigen::Index i = position; i < j; ++i) {
        const auto& [cosine, sine] = rotations_[i - position];
        const Real upper = column[i];
        column[i] = cosine * upper + sine * column[i + 1];
        column[i + 1] = cosine * column[i + 1] - sine * upper;
      }
      const Real length = sqrt(column[j] * column[j] + column[j + 1] * column[j + 1]);
      rotations_.push_back({column[j] / length, column[j + 1] / length});
      column[j] = length;
    }
    --size_;
  }

  /// R^-T v, R^-1 v and H^-1 v
  Column half_solve(Column v) const {
    half_solve_in_place(v.data());
    return v;
  }
  Column back_solve(Column v) const {
    back_solve_in_place(v.data());
    return v;
  }
  Column solve(Column v) const {
    solve_in_place(v.data());
    return v;
  }
  void solve_in_place(Real* v) const {
    half_solve_in_place(v);
    back_solve_in_place(v);
  }

 private:
  static Real product(const Real* a, const Real* b, Eigen::Index n) {
    return Eigen::Map<const Column>(a, n).dot(Eigen::Map<const Column>(b, n));
  }
  void half_solve_in_place(Real* v) const {
    for (Eigen::Index j = 0; j < size_; ++j)
      v[j] = (v[j] - product(factor_.col(j).data(), v, j)) * (1 / factor_(j, j));
  }
  void back_solve_in_place(Real* v) const {
    for (Eigen::Index j = size_ - 1; j >= 0; --j) {
      const Real* const column = factor_.col(j).data();
      const Real value = v[j] *= 1 / column[j];
      for (Eigen::Index i = 0; i < j; ++i) v[i] -= value * column[i];
    }
  }

  std::vector<std::array<Real, 2>> rotations_;
  MatrixOf<Real> factor_;
  Eigen::Index size_ = 0;
  Eigen::Index most_;
};

}  // namespace spoc
