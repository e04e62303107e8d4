#include "spoc/algebra/operators/mass_solver.h"

#include <cmath>

#include "spoc/algebra/linear/fused_rows.h"

namespace spoc {

MassSolver::MassSolver(const SparseMatrix& mass, const Vector& weights, double lumping_factor,
                       double weight, double least_diagonal, const Vector& lumped_inverse,
                       double accuracy)
    : mass_(mass),
      weights_(weights),
      weight_(weight),
      lumped_inverse_(lumped_inverse),
      lowest_(weight == 0 ? 1
                          : (weight / practical_lumping_factor(lumping_factor) + least_diagonal) /
                                (weight + least_diagonal)) {
  const double lumping_error = 1 - lowest_;
  if (lumping_error <= accuracy) return;
  const double rate = (1 - std::sqrt(lowest_)) / (1 + std::sqrt(lowest_));
  steps_ = static_cast<int>(std::ceil(std::log(accuracy / (2 * lumping_error)) / std::log(rate)));
}

Vector MassSolver::solve(const Vector& rhs) const {
  Vector x =
      make_vector(rhs, [&](std::size_t k, std::size_t) { return lumped_inverse_[k] * rhs[k]; });
  if (steps_ == 0) return x;
  const double centre = (1 + lowest_) / 2;
  const double spread = (1 - lowest_) / (1 + lowest_);
  Vector other = Vector::uninitialized_like(x);
  double omega = 1;
  for (int count = 0; count < steps_; ++count) {
    if (count > 0) omega = 1 / (1 - spread * spread * omega / (count == 1 ? 2 : 4));
    // x_next = x_before + omega (x + z / centre - x_before), where z is the preconditioned
    // residual; on the subset z = lumped_inverse (rhs + weight (W - M) x) - x.
    mass_.pattern().for_each_block({&x}, [&](const RowBlock& block) {
      for (int step = 0; step < x.steps(); ++step) {
        const auto rows = [&](auto& v) { return v.step(step) + block.first; };
        for_each_wanted_row(
            block, rows(lumped_inverse_), mass_, x.step(step),
            [omega, gain = 1 / centre, weight = weight_, now = rows(x),
             before = rows(count == 0 ? x : other), next = rows(other), b = rows(rhs),
             w = rows(weights_), inverse = rows(lumped_inverse_)](std::size_t i, double product) {
              const double z = inverse[i] * (b[i] + weight * (w[i] * now[i] - product)) - now[i];
              next[i] = before[i] + omega * (now[i] + gain * z - before[i]);
            });
      }
    });
    std::swap(x, other);
  }
  return x;
}

}  // namespace spoc
