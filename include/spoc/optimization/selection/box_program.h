#pragma once

#include <functional>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// minimise  linear^T x + x^T hessian x / 2 + sum l1_i |x_i|  within the bounds.
template <class Real>
struct BoxProgramOf {
  /// Positive semidefinite
  MatrixOf<Real> hessian;
  VectorOf<Real> linear;
  VectorOf<Real> l1;
  VectorOf<Real> lower;
  VectorOf<Real> upper;

  Eigen::Index size() const { return linear.size(); }

  /// Of the smooth part. It takes time for the non-zero entries of x alone.
  VectorOf<Real> gradient(const VectorOf<Real>& x) const {
    VectorOf<Real> result = linear;
    for (Eigen::Index i = 0; i < size(); ++i)
      if (x[i] != 0) result += x[i] * hessian.col(i);
    return result;
  }

  Real value(const VectorOf<Real>& x) const {
    return x.dot(linear + gradient(x)) / 2 + l1.dot(x.cwiseAbs());
  }
};
using BoxProgram = BoxProgramOf<double>;

/// A long solve asks it now and then whether to give up. It may be empty, and is collective if the
/// solve is.
using StopTest = std::function<bool()>;

}  // namespace spoc
