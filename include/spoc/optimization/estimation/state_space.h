#pragma once

#include <optional>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// A linear system by its response to a unit step of each input:  gain + c exp(a t) start.
/// Whatever the other three are, the steady gain is exact.
struct StepSystem {
  DenseMatrix a;
  DenseMatrix start;
  DenseMatrix c;
  DenseMatrix gain;

  Eigen::Index n_states() const { return a.rows(); }
  /// Of the form  dx/dt = a x + b u,  y = c x + d u
  DenseMatrix b() const;
  DenseMatrix d() const;

  /// At these times. They must come from `times_for`.
  std::vector<DenseMatrix> responses(const std::vector<double>& times) const;
  /// After each of so many steps of backward Euler
  std::vector<DenseMatrix> euler_responses(double step_length, int n_steps) const;
};

/// 0, and then four times in each octave, from before the fastest mode until the slowest is gone.
std::vector<double> times_for(const StepSystem& system);

/// The largest entry of the difference
double distance(const std::vector<DenseMatrix>& a, const std::vector<DenseMatrix>& b);

/// Nothing if the matrix is singular.
std::optional<DenseMatrix> inverse_of(const DenseMatrix& matrix);
DenseMatrix product(const DenseMatrix& a, const DenseMatrix& b);

}  // namespace spoc
