#include "spoc/optimization/estimation/information.h"

#include <cmath>
#include <utility>

#include "spoc/optimization/estimation/normal_matrix.h"

namespace spoc {
namespace {

using Eigen::Index;

DenseVector packed_form(const DenseMatrix& matrix) {
  DenseVector packed(matrix.rows() * (matrix.rows() + 1) / 2);
  double* next = packed.data();
  for (Index j = 0; j < matrix.cols(); ++j)
    for (Index i = j; i < matrix.rows(); ++i) *next++ = matrix(i, j) * (i == j ? 1 : M_SQRT2);
  return packed;
}

DenseMatrix between(const DenseMatrix& outer, const DenseMatrix& inner) {
  return outer.transpose().lazyProduct(inner.lazyProduct(outer).eval());
}

}  // namespace

Criterion::Criterion(const Information& information, int count)
    : size_(information.installed.rows()) {
  constexpr double ridge = 1e-13;
  const std::vector<DenseMatrix>& all = information.candidates;
  DenseMatrix average = information.installed;
  for (const DenseMatrix& one : all) average += one * count / static_cast<double>(all.size());
  const DenseMatrix change = NormalMatrix(average).seen();
  shift_ = -2 * Eigen::LLT<DenseMatrix>(average).matrixLLT().diagonal().array().log().sum();
  installed_ = packed_form(between(change, information.installed) +
                           ridge * DenseMatrix::Identity(size_, size_));
  candidates_.resize(installed_.size(), static_cast<Index>(all.size()));
  for (Index k = 0; k < candidates_.cols(); ++k)
    candidates_.col(k) = packed_form(between(change, all[k]));
  if (information.field) field_ = between(change, *information.field);
}

DenseMatrix Criterion::unpacked(const DenseVector& packed) const {
  DenseMatrix matrix(size_, size_);
  const double* next = packed.data();
  for (Index j = 0; j < size_; ++j)
    for (Index i = j; i < size_; ++i)
      matrix(i, j) = matrix(j, i) = *next++ * (i == j ? 1 : M_SQRT1_2);
  return matrix;
}

// Gauss-Jordan sweeps, whose pivots are those of Cholesky's method
Criterion::Point Criterion::at(DenseVector packed) const {
  DenseMatrix inverse = unpacked(packed);
  double value = shift_;
  for (Index k = 0; k < size_; ++k) {
    const double pivot = std::exchange(inverse(k, k), 1);
    if (!(pivot > 0)) return {std::move(packed)};
    value -= std::log(pivot);
    double* const own = &inverse(0, k);
    for (Index i = 0; i < size_; ++i) own[i] /= pivot;
    for (Index j = 0; j < size_; ++j) {
      if (j == k) continue;
      const double factor = std::exchange(inverse(k, j), 0);
      for (Index i = 0; i < size_; ++i) inverse(i, j) -= factor * own[i];
    }
  }
  if (field_) value = field_->cwiseProduct(inverse).sum();
  return {std::move(packed), value, std::move(inverse)};
}

DenseVector Criterion::pull_at(const Point& point) const {
  return packed_form(field_ ? between(point.inverse, *field_) : point.inverse);
}

DenseVector Criterion::seen_from(const Point& point, const DenseVector& change) const {
  return packed_form(between(point.inverse, unpacked(change)));
}

double Criterion::curvature_at(const Point& point, const DenseVector& change) const {
  const DenseMatrix turn = point.inverse.lazyProduct(unpacked(change));
  if (!field_) return turn.cwiseProduct(turn.transpose()).sum();
  const DenseMatrix twice = turn.lazyProduct(turn.lazyProduct(point.inverse).eval());
  return 2 * twice.cwiseProduct(*field_).sum();
}

double Criterion::bound_from(const Point& point, double reach) const {
  const auto n = static_cast<double>(size_);
  if (!field_) return point.value - n * std::log(std::max(reach / n, 1.0));
  return reach > point.value ? point.value * point.value / reach : point.value;
}

}  // namespace spoc
