#pragma once

#include "spoc/algebra/elastic/corner_cycle.h"

namespace spoc {

/// Solves with the positive definite matrix of a displacement: by MINRES with a CornerCycle, or by
/// factors once those are cheaper. All members but the first three are collective.
class ElasticSolver {
 public:
  /// Without `may_factorise` the cycle has ML, and factors serve only if it fails.
  ElasticSolver(NodeMatrix matrix, CornerLevel corners, bool may_factorise)
      : matrix_(std::move(matrix)), corners_(std::move(corners)), may_factorise_(may_factorise) {}
  ElasticSolver(const ElasticSolver&) = delete;
  ElasticSolver& operator=(const ElasticSolver&) = delete;
  ~ElasticSolver() = default;

  const NodeMatrix& matrix() const { return matrix_; }
  /// So far; a solve with factors counts as one.
  int iterations() const { return iterations_; }
  /// Announces right-hand sides that will come in several calls.
  void expect(double n_columns) { expected_ = n_columns; }

  /// Each step of `block` is a right-hand side, and becomes its solution. Returns an estimate of
  /// the largest relative error. A singular matrix is a RunError.
  double solve(Vector& block, double accuracy);

 private:
  /// In products with the matrix; infinite if there can be none.
  double price_of_factors();
  void factorise();
  /// Returns the error.
  double iterate(Vector& column, double accuracy, int most_iterations);

  NodeMatrix matrix_;
  CornerLevel corners_;
  bool may_factorise_;
  std::optional<CornerCycle> cycle_;
  std::optional<NodeFactors> factors_;
  /// Set once they are there
  std::optional<double> error_of_factors_;
  int iterations_ = 0;
  /// Of the last solve with the cycle, or a guess
  int usual_iterations_ = 20;
  double n_solved_ = 0;
  double expected_ = 0;
};

}  // namespace spoc
