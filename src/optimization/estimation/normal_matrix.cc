#include "spoc/optimization/estimation/normal_matrix.h"

namespace spoc {

NormalMatrix::NormalMatrix(const DenseMatrix& matrix) {
  // The square of a few times the error of a forward difference
  constexpr double least_eigenvalue = 1e-9;
  if (matrix.size() == 0) return;
  const DenseVector scales =
      (matrix.diagonal().array() > 0).select(matrix.diagonal().cwiseSqrt().cwiseInverse(), 1);
  const Spectrum spectrum = spectrum_of(scales.asDiagonal() * matrix * scales.asDiagonal());
  const Eigen::Index n_seen = (spectrum.values.array() > least_eigenvalue).count();
  unseen_ = spectrum.vectors.leftCols(matrix.cols() - n_seen);
  seen_ = scales.asDiagonal() * spectrum.vectors.rightCols(n_seen) *
          spectrum.values.tail(n_seen).cwiseSqrt().cwiseInverse().asDiagonal();
}

double NormalMatrix::correlation(Eigen::Index a, Eigen::Index b) const {
  if (is_undetermined(a) != is_undetermined(b)) return 0;
  const DenseMatrix& rows = is_undetermined(a) ? unseen_ : seen_;
  return rows.row(a).normalized().dot(rows.row(b).normalized());
}

}  // namespace spoc
