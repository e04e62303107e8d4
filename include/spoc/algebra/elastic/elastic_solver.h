#pragma once

#include "spoc/algebra/elastic/corner_cycle.h"

namespace spoc {

/// Solves with the positive definite matrix of a displacement: by conjugate gradients with a
/// CornerCycle, or by factors once those are cheaper. All members but the first four are
/// collective.
class ElasticSolver {
 public:
  /// Without `may_factorise` the cycle has ML, and factors serve only if it fails.
  ElasticSolver(NodeMatrix matrix, CornerLevel corners, bool may_factorise)
      : matrix_(std::move(matrix)), corners_(std::move(corners)), may_factorise_(may_factorise) {}
  ElasticSolver(const ElasticSolver&) = delete;
  ElasticSolver& operator=(const ElasticSolver&) = delete;
  ~ElasticSolver() = default;

  const NodeMatrix& matrix() const { return matrix_; }
  /// So far. One on several columns counts once, and so does a solve with factors.
  int iterations() const { return iterations_; }
  /// The largest share of a solution that rounding has changed. That of the matrix's own entries
  /// may do as much.
  double rounding() const { return rounding_; }
  /// Announces right-hand sides that will come in several calls.
  void expect(double n_columns) { expected_ = n_columns; }

  /// Each step of `block` is a right-hand side, and becomes its solution. Returns an estimate of
  /// the largest relative error. A singular matrix is a RunError.
  double solve(Vector& block, double accuracy);

 private:
  CornerCycle& cycle();
  /// Whether there can be factors, for less than so many iterations on one column
  bool factors_beat(double iterations);
  void factorise();
  /// All return the error. `demand` is the work to expect, in solves of one column.
  double iterate(Vector& columns, double accuracy, int most_iterations);
  double solve_group(Vector& columns, double accuracy, double demand);
  double solve_and_refine(Vector& columns, double accuracy, double demand);

  NodeMatrix matrix_;
  CornerLevel corners_;
  bool may_factorise_;
  std::optional<CornerCycle> cycle_;
  std::optional<NodeFactors> factors_;
  /// Set once they are there
  std::optional<double> error_of_factors_;
  int iterations_ = 0;
  double rounding_ = 0;
  /// Of the last solve with the cycle, or a guess
  int usual_iterations_ = 12;
  /// In solves of one column
  double spent_ = 0;
  double expected_ = 0;
};

}  // namespace spoc
