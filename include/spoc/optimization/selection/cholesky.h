#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// The loops over a lower triangle L, by columns that are `stride` apart. In double precision they
/// are compiled for the processor's widest vectors.
template <class Real>
struct Triangle {
  Real* entries;
  Eigen::Index size;
  Eigen::Index stride;

  /// v = L^-1 v
  void solve_forward(Real* v) const {
    for (Eigen::Index j = 0; j < size; ++j) {
      const Real* const column = entries + j * stride;
      const Real value = v[j] *= 1 / column[j];
      for (Eigen::Index i = j + 1; i < size; ++i) v[i] -= value * column[i];
    }
  }

  /// v = L^-T v
  void solve_backward(Real* v) const {
    for (Eigen::Index j = size - 1; j >= 0; --j) {
      const Real* const column = entries + j * stride;
      Real sum = 0;
      if constexpr (std::is_floating_point_v<Real>) {
#pragma omp simd reduction(+ : sum)
        for (Eigen::Index i = j + 1; i < size; ++i) sum += column[i] * v[i];
      } else {
        for (Eigen::Index i = j + 1; i < size; ++i) sum += column[i] * v[i];
      }
      v[j] = (v[j] - sum) * (1 / column[j]);
    }
  }

  /// L L^T gains v v^T, by Givens rotations; v is 0 before `first`, and is used up.
  void add_outer(Real* v, Eigen::Index first) const {
    using std::sqrt;
    for (Eigen::Index j = first; j < size; ++j) {
      if (v[j] == 0) continue;
      Real* const column = entries + j * stride;
      const Real length = sqrt(column[j] * column[j] + v[j] * v[j]);
      const Real cosine = column[j] / length;
      const Real sine = v[j] / length;
      column[j] = length;
      for (Eigen::Index i = j + 1; i < size; ++i) {
        const Real old = column[i];
        column[i] = cosine * old + sine * v[i];
        v[i] = cosine * v[i] - sine * old;
      }
    }
  }
};

template <class Real>
void solve_forward(const Triangle<Real>& triangle, Real* v) {
  triangle.solve_forward(v);
}
template <class Real>
void solve_backward(const Triangle<Real>& triangle, Real* v) {
  triangle.solve_backward(v);
}
template <class Real>
void add_outer(const Triangle<Real>& triangle, Real* v, Eigen::Index first) {
  triangle.add_outer(v, first);
}
void solve_forward(const Triangle<double>& triangle, double* v);
void solve_backward(const Triangle<double>& triangle, double* v);
void add_outer(const Triangle<double>& triangle, double* v, Eigen::Index first);

/// The factor L with L L^T = H for a set of variables that grows and shrinks.
template <class Real>
class GrowingCholesky {
 public:
  using Column = VectorOf<Real>;

  /// For at most this many variables.
  explicit GrowingCholesky(Eigen::Index most) : most_(most) {}

  Eigen::Index size() const { return size_; }
  void clear() { size_ = 0; }
  /// What the last variable's diagonal entry keeps when the others are eliminated.
  Real last_pivot() const { return factor_(size_ - 1, size_ - 1) * factor_(size_ - 1, size_ - 1); }

  /// `column` has the new variable's entries of H with those before it. If it depends on them, its
  /// pivot is raised to the level of rounding.
  void append(const Real* column, const Real& diagonal) {
    using std::sqrt;
    // An odd stride keeps the entries of a row in different sets of the cache.
    if (const Eigen::Index room = std::min(2 * size_ + 9, most_); size_ == factor_.cols())
      factor_.conservativeResize(room, room);
    work_.assign(column, column + size_);
    solve_forward(triangle(), work_.data());
    Real pivot = diagonal;
    for (Eigen::Index j = 0; j < size_; ++j) {
      factor_(size_, j) = work_[j];
      pivot -= work_[j] * work_[j];
    }
    factor_(size_, size_) = sqrt(
        std::max<Real>({pivot, 4.5 * std::numeric_limits<Real>::epsilon() * diagonal, 1e-290}));
    ++size_;
  }

  /// The later rows and columns move up and left, and take in what its column had given them.
  void remove(Eigen::Index position) {
    work_.assign(factor_.col(position).data() + 1, factor_.col(position).data() + size_);
    for (Eigen::Index j = 0; j < size_; ++j) {
      if (j == position) continue;
      const Eigen::Index first = std::max(j, position + 1);
      std::copy(factor_.col(j).data() + first, factor_.col(j).data() + size_,
                factor_.col(j < position ? j : j - 1).data() + first - 1);
    }
    --size_;
    add_outer(triangle(), work_.data(), position);
  }

  /// H gains v v^T, and v is used up.
  void add_square(Real* v) { add_outer(triangle(), v, 0); }

  /// L^-1 v, L^-T v and H^-1 v
  Column half_solve(Column v) {
    solve_forward(triangle(), v.data());
    return v;
  }
  Column back_solve(Column v) {
    solve_backward(triangle(), v.data());
    return v;
  }
  Column solve(Column v) {
    solve_in_place(v.data());
    return v;
  }
  void solve_in_place(Real* v) {
    solve_forward(triangle(), v);
    solve_backward(triangle(), v);
  }

 private:
  Triangle<Real> triangle() { return {factor_.data(), size_, factor_.rows()}; }

  MatrixOf<Real> factor_;
  std::vector<Real> work_;
  Eigen::Index size_ = 0;
  Eigen::Index most_;
};

}  // namespace spoc
