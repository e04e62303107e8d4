#pragma once

#include <vector>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// Some variables of a problem, for one solve: all steps of one actuator, then those of the next.
/// All others are 0. Actuators on one channel share their unknowns.
struct Restriction {
  std::vector<Eigen::Index> variables;
  /// By unknown
  DenseVector l1;
  DenseVector lower;
  DenseVector upper;
  /// By variable; empty if each has an unknown of its own
  std::vector<Eigen::Index> unknowns = {};

  Eigen::Index size() const { return l1.size(); }
  bool has_ties() const { return !unknowns.empty(); }
  Eigen::Index unknown_of(std::size_t k) const {
    return has_ties() ? unknowns[k] : static_cast<Eigen::Index>(k);
  }

  /// From factors on all variables of the problem to those on the unknowns
  DenseVector summed(const DenseVector& factors) const {
    DenseVector sums = DenseVector::Zero(size());
    for (std::size_t k = 0; k < variables.size(); ++k) sums[unknown_of(k)] += factors[variables[k]];
    return sums;
  }
  /// The same for a matrix whose first columns belong to `variables`. Further ones are kept.
  DenseMatrix with_summed_columns(DenseMatrix matrix) const {
    if (!has_ties()) return matrix;
    const Eigen::Index n_further = matrix.cols() - static_cast<Eigen::Index>(variables.size());
    DenseMatrix sums = DenseMatrix::Zero(matrix.rows(), size() + n_further);
    for (std::size_t k = 0; k < variables.size(); ++k)
      sums.col(unknowns[k]) += matrix.col(static_cast<Eigen::Index>(k));
    sums.rightCols(n_further) = matrix.rightCols(n_further);
    return sums;
  }

  /// A start from the values of all variables, which may be empty for 0
  DenseVector unknowns_from(const DenseVector& values) const {
    DenseVector x = DenseVector::Zero(size());
    for (std::size_t k = 0; values.size() > 0 && k < variables.size(); ++k)
      x[unknown_of(k)] = values[variables[k]];
    return x.allFinite() ? x : DenseVector::Zero(size());
  }
  DenseVector values_from(const DenseVector& x, Eigen::Index n_variables) const {
    DenseVector values = DenseVector::Zero(n_variables);
    for (std::size_t k = 0; k < variables.size(); ++k) values[variables[k]] = x[unknown_of(k)];
    return values;
  }
};

}  // namespace spoc
