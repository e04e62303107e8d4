#pragma once

#include <cmath>

#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// Nesterov's sequence, with O'Donoghue and Candes's restart when a step runs against the last.
class Momentum {
 public:
  explicit Momentum(bool restarts) : restarts_(restarts) {}

  /// The weight of the last step in the next start. `agreement` is the sum of `agreement_of` over
  /// the blocks.
  double next(double agreement) {
    if (restarts_ && agreement < 0) t_ = 1;
    const double before = std::exchange(t_, (1 + std::sqrt(1 + 4 * t_ * t_)) / 2);
    return (before - 1) / t_;
  }

 private:
  bool restarts_;
  double t_ = 1;
};

/// A variable of an accelerated method: the last iterate, and the point the next step starts from.
struct Accelerated {
  Vector last;
  Vector ahead;

  explicit Accelerated(const Vector& start) : last(start), ahead(start) {}

  /// <next - ahead, next - last>_W
  double agreement_of(const Vector& next, const Vector& weights) const {
    return sum_over_entries(next, [&](std::size_t k, std::size_t i) {
      return weights[i] * (next[k] - ahead[k]) * (next[k] - last[k]);
    });
  }

  void move_to(const Vector& next, double momentum) {
    for_each_entry(next, [&, momentum](std::size_t k, std::size_t) {
      ahead[k] = next[k] + momentum * (next[k] - last[k]);
      last[k] = next[k];
    });
  }
};

/// How far the smooth subproblem is solved: momentum amplifies a relative error by the square root
/// of the dual problem's condition number.
inline double accelerated_reduction(double l2_weight, double curvature) {
  return 0.03 * std::sqrt(l2_weight / curvature);
}

}  // namespace spoc
