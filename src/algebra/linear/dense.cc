#include "spoc/algebra/linear/dense.h"

#include <algorithm>
#include <numeric>

#include <Teuchos_BLAS.hpp>
#include <Teuchos_LAPACK.hpp>

#include "spoc/base/error.h"

namespace spoc {

Spectrum spectrum_of(const DenseMatrix& matrix) {
  const auto n = static_cast<int>(matrix.rows());
  Spectrum spectrum{DenseVector(n), matrix};
  if (n == 0) return spectrum;
  constexpr int work_per_row = 66;
  DenseVector work(work_per_row * n);
  int info = 0;
  Teuchos::LAPACK<int, double>().SYEV('V', 'L', n, spectrum.vectors.data(), n,
                                      spectrum.values.data(), work.data(),
                                      static_cast<int>(work.size()), &info);
  if (info != 0)
    throw RunError("LAPACK found no eigenvalues; the data may be too large for double precision");
  return spectrum;
}

PivotedRoot pivoted_root(const DenseMatrix& matrix) {
  const auto m = static_cast<int>(matrix.rows());
  const auto n = static_cast<int>(matrix.cols());
  PivotedRoot root{DenseMatrix::Zero(n, n), std::vector<int>(n)};
  if (m == 0 || n == 0) {
    std::iota(root.order.begin(), root.order.end(), 0);
    return root;
  }
  const DenseVector sizes = matrix.cwiseAbs().rowwise().maxCoeff();
  std::vector<int> rows(m);
  std::iota(rows.begin(), rows.end(), 0);
  std::stable_sort(rows.begin(), rows.end(), [&](int a, int b) { return sizes[a] > sizes[b]; });
  DenseMatrix sorted = matrix(rows, Eigen::all);

  constexpr int work_per_column = 66;
  DenseVector reflectors(n);
  DenseVector work(work_per_column * (n + 1));
  int info = 0;
  Teuchos::LAPACK<int, double>().GEQP3(m, n, sorted.data(), m, root.order.data(), reflectors.data(),
                                       work.data(), static_cast<int>(work.size()), nullptr, &info);
  if (info != 0) throw RunError("LAPACK refused a QR factorisation");
  root.upper.topRows(std::min(m, n)) =
      sorted.topRows(std::min(m, n)).triangularView<Eigen::Upper>();
  for (int& column : root.order) --column;
  return root;
}

void add_transposed_product(
    const Eigen::Ref<const DenseMatrix>& a, const Eigen::Ref<const DenseMatrix>& b,
    Eigen::Ref<DenseMatrix> sum) {  // NOLINT(performance-unnecessary-value-param): a view
  if (sum.size() == 0 || a.rows() == 0) return;
  const auto count = [](Eigen::Index size) { return static_cast<int>(size); };
  Teuchos::BLAS<int, double>().GEMM(Teuchos::TRANS, Teuchos::NO_TRANS, count(a.cols()),
                                    count(b.cols()), count(a.rows()), 1.0, a.data(),
                                    count(a.outerStride()), b.data(), count(b.outerStride()), 1.0,
                                    sum.data(), count(sum.outerStride()));
}

}  // namespace spoc
