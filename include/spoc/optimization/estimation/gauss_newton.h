#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/optimization/control/certificate/result.h"

namespace spoc {

/// Half the squared length of a residual r(x). It has a present point, which the method moves.
class SumOfSquares {
 public:
  struct Linearisation {
    /// J^T J, and J^T r
    DenseMatrix normal;
    DenseVector gradient;
  };

  virtual ~SumOfSquares() = default;
  virtual double value() const = 0;
  virtual Linearisation linearise() = 0;
  /// Nothing where there is no model
  virtual std::optional<double> value_at(const DenseVector& x) = 0;
  /// To the last x that had a value
  virtual void move() = 0;
};

struct FitVariable {
  double value;
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  /// Then it changes by factors, as long as it keeps away from 0.
  bool is_coefficient = false;
};

struct FitControl {
  double tolerance;
  int most_iterations;
  /// Gets the figures of each point; returns true to stop.
  std::function<bool(const Verdict&)> report;
};

/// Gauss-Newton steps within bounds and a trust region. The residual of the verdict is the lesser
/// of two shares: of the objective that a full step would take off, and of the variables that it
/// would change. Unless it was stopped, the last linearisation is that of the result.
Verdict gauss_newton(SumOfSquares& problem, std::vector<FitVariable>& variables,
                     const FitControl& control);

}  // namespace spoc
