#include "spoc/optimization/selection/cholesky.h"

#include "spoc/base/vectorize.h"

namespace spoc {

SPOC_VECTORIZED void solve_forward(const Triangle<double>& triangle, double* v) {
  triangle.solve_forward(v);
}

SPOC_VECTORIZED void solve_backward(const Triangle<double>& triangle, double* v) {
  triangle.solve_backward(v);
}

SPOC_VECTORIZED void add_outer(const Triangle<double>& triangle, double* v, Eigen::Index first) {
  triangle.add_outer(v, first);
}

}  // namespace spoc
