#include "spoc/optimization/control/methods/control_response.h"

#include <cmath>

#include "spoc/algebra/linear/fused_rows.h"
#include "spoc/algebra/operators/mass_solver.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

/// The response only has to be as good as one Newton step needs.
constexpr double response_reduction = 1e-3;

}  // namespace

Vector ControlResponse::at(const Vector& z, Vector guess) const {
  const ScopedTimer timer("control response");
  const Operators& op = problem_.operators();
  const double alpha = problem_.l2_weight;
  const double t = 1 / (alpha + weight_);
  // Chebyshev's limit is the heavy-ball method, for a spectrum in [lowest, 1].
  const double lowest =
      (alpha / practical_lumping_factor(op.controls->lumping_factor) + weight_) * t;
  const double root = std::sqrt(lowest);
  const double momentum = (1 - root) / (1 + root);
  const int steps =
      momentum < response_reduction
          ? 1
          : static_cast<int>(std::ceil(std::log(response_reduction) / std::log(momentum)));

  Vector& v = guess;
  if (problem_.control_term->features() != 0)
    return by_whole_steps(z, std::move(v), steps, momentum);
  Vector ahead = v;
  Vector next_ahead = Vector::uninitialized_like(v);
  for (int count = 0; count < steps; ++count) {
    op.controls->pattern().for_each_block({&ahead}, [&](const RowBlock& block) {
      for (int step = 0; step < op.steps; ++step)
        for_each_row(block, *op.controls->mass, ahead.step(step),
                     [&, &term = *problem_.control_term, &w = op.controls->weights, t, alpha,
                      momentum, weight = weight_, first = std::size_t(block.first),
                      offset = v.offset(step)](std::size_t row, double product) {
                       const std::size_t i = first + row;
                       const std::size_t k = offset + i;
                       const double pull =
                           z[k] + weight * centre_[k] + alpha * (ahead[k] - product / w[i]);
                       const double next = term.prox_entry(k, i, t * pull, t);
                       next_ahead[k] = next + momentum * (next - v[k]);
                       v[k] = next;
                     });
    });
    std::swap(ahead, next_ahead);
  }
  return guess;
}

Vector ControlResponse::by_whole_steps(const Vector& z, Vector v, int steps,
                                       double momentum) const {
  const double alpha = problem_.l2_weight;
  const double t = 1 / (alpha + weight_);
  Vector ahead = v;
  for (int count = 0; count < steps; ++count) {
    Vector next = problem_.controls().smoothed(ahead);
    for_each_entry(v, [&](std::size_t k, std::size_t) {
      next[k] = t * (z[k] + weight_ * centre_[k] + alpha * (ahead[k] - next[k]));
    });
    next = problem_.control_term->prox(std::move(next), t);
    for_each_entry(
        v, [&](std::size_t k, std::size_t) { ahead[k] = next[k] + momentum * (next[k] - v[k]); });
    v = std::move(next);
  }
  return v;
}

std::pair<NewtonMatrix, Vector> ControlResponse::linearised(const Vector& z,
                                                            const Vector& v) const {
  const Vector& w = problem_.controls().weights;
  const double alpha = problem_.l2_weight;
  ControlTerm::Derivatives term = problem_.control_term->derivatives(v);
  Vector inverse = problem_.control_term->prox_derivative(v);
  Vector residual = *problem_.controls().mass * v;
  for_each_entry(v, [&, alpha, weight = weight_](std::size_t k, std::size_t i) {
    const double slope = term.slope[k] + weight * (v[k] - centre_[k]);
    residual[k] = inverse[k] * (w[i] * (z[k] - slope) - alpha * residual[k]);
    inverse[k] /= w[i] * (alpha + weight);
  });
  if (!term.diagonal.empty())
    for_each_entry(v, [&](std::size_t k, std::size_t i) {
      inverse[k] /= 1 + term.diagonal[k] / (alpha + weight_);
      term.directions[k] *= inverse[k] > 0 ? std::sqrt(w[i]) : 0;
    });
  NewtonMatrix matrix{alpha, std::move(inverse), weight_};
  matrix.line_directions = std::move(term.directions);
  return {std::move(matrix), std::move(residual)};
}

double ControlResponse::gain(const Vector& z, const Vector& from, const Vector& to) const {
  const Vector& w = problem_.controls().weights;
  const Vector middle =
      make_vector(z, [&](std::size_t k, std::size_t) { return (from[k] + to[k]) / 2; });
  const Vector mass_middle = *problem_.controls().mass * middle;
  return sum_over_entries(
             z,
             [&, alpha = problem_.l2_weight, weight = weight_](std::size_t k, std::size_t i) {
               const double slope =
                   w[i] * (z[k] - weight * (middle[k] - centre_[k])) - alpha * mass_middle[k];
               return slope * (to[k] - from[k]);
             }) -
         problem_.control_term->change(from, to);
}

}  // namespace spoc
