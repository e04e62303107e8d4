#pragma once

#include <array>
#include <memory>

#include "spoc/algebra/multigrid/two_factor_preconditioner.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// An estimate of what a solve has left, from the true residuals of the two equations.
struct SolveError {
  /// W-norms
  double state = 0;
  double adjoint = 0;
  /// The adjoint's error, entry by entry.
  Vector adjoint_entries;
  /// p^T (state residual), the first-order error of the tracking term, and that figure's own error.
  double weighted_residual = 0;
  double weighted_residual_error = 0;
  /// Whether the accuracy that was asked for has been reached.
  bool is_accurate = false;
  /// The larger of the two errors, each over the size of its field.
  double relative = 0;
};

/// Solves the state and adjoint equations for a given control, both at once, starting from the
/// iterate's own state and adjoint.
class PdeSolver {
 public:
  PdeSolver(const DiscreteProblem& problem, Multigrid multigrid);

  /// Tries to reduce the error by about this factor, and does not check. A tenth costs one
  /// multigrid cycle or a few.
  void reduce_error(Iterate& x, double reduction);

  /// An error may be as large as its W-norm here, or as `relative` times its field.
  struct Accuracy {
    double state = 0;
    double adjoint = 0;
    double relative = 0;
  };
  /// Iterative refinement, until the errors are that small or fall no further. The caller must look
  /// at what is left.
  [[nodiscard]] SolveError solve(Iterate& x, const Accuracy& accuracy);

  /// The norm of the map from control to observed state, to about 10%.
  double estimate_gain();
  int iterations() const { return iterations_; }

 private:
  using Pair = std::array<double, 2>;

  Pair norms(const BlockVector& fields) const;
  BlockVector cycle(const Vector& state_rhs, const Vector& adjoint_rhs);
  /// The correction that `first`, the result of one cycle, approximates. `units` weigh the fields.
  BlockVector improved(BlockVector first, const Pair& units, double reduction);
  BlockVector rough_correction(const Vector& state_rhs, const Vector& adjoint_rhs,
                               double reduction);
  double least_state_error(const Vector& adjoint, const Vector& state_residual) const;

  const DiscreteProblem& problem_;
  std::unique_ptr<CoupledPreconditioner> preconditioner_;
  /// The most that an error has exceeded what one cycle made of its residual. It is large for a
  /// nearly singular equation.
  double amplification_ = 1;
  int iterations_ = 0;
};

}  // namespace spoc
