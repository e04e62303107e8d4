#pragma once

#include <vector>

#include <Eigen/Core>

namespace spoc {

// Small matrices that every rank holds whole.
template <class Real>
using MatrixOf = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
template <class Real>
using VectorOf = Eigen::Matrix<Real, Eigen::Dynamic, 1>;
using DenseMatrix = MatrixOf<double>;
using DenseVector = VectorOf<double>;

struct Spectrum {
  /// In rising order
  DenseVector values;
  DenseMatrix vectors;
};

/// Of a symmetric matrix.
Spectrum spectrum_of(const DenseMatrix& matrix);

/// R with R^T R = A^T A for the columns in `order`, upper triangular with a falling diagonal.
struct PivotedRoot {
  DenseMatrix upper;
  std::vector<int> order;
};

/// By Householder's QR with sorted rows, so each row keeps its own relative accuracy.
PivotedRoot pivoted_root(const DenseMatrix& matrix);

/// sum += a^T b
void add_transposed_product(const Eigen::Ref<const DenseMatrix>& a,
                            const Eigen::Ref<const DenseMatrix>& b, Eigen::Ref<DenseMatrix> sum);

inline DenseMatrix transposed_product(const DenseMatrix& a, const DenseMatrix& b) {
  DenseMatrix product = DenseMatrix::Zero(a.cols(), b.cols());
  add_transposed_product(a, b, product);
  return product;
}

}  // namespace spoc
