#include "spoc/optimization/control/problem/control_term.h"

#include <cmath>

namespace spoc {

Vector ControlTerm::prox_derivative(const Vector& v) const {
  return make_vector(
      v, [&](std::size_t k, std::size_t i) { return is_inactive(k, i, v[k]) ? 1.0 : 0.0; });
}

ControlTerm::Derivatives ControlTerm::derivatives(const Vector& u) const {
  return {make_vector(
      u, [&](std::size_t k, std::size_t i) { return std::copysign(l1_weight_[i], u[k]); })};
}

double ControlTerm::change(const Vector& from, const Vector& to) const {
  return sum_over_entries(from, [&, &w = space_->weights](std::size_t k, std::size_t i) {
    return w[i] * l1_weight_[i] * (std::abs(to[k]) - std::abs(from[k]));
  });
}

void ControlTerm::make_feasible(Iterate& x) const {
  x.l1_multiplier = Vector();
  for_each_entry(x.control, [&](std::size_t k, std::size_t) {
    x.control[k] = bounds_.project(k, x.control[k]);
  });
}

double ControlTerm::natural_residual(const Iterate& x, const Vector& gradient, double step) const {
  Vector moved = x.control;
  moved.add(-step, gradient);
  return space_->norm(difference(prox(std::move(moved), step), x.control));
}

Vector ControlTerm::active_set(const Iterate& x) const {
  const Vector sparse = sparse_part(x);
  const Vector& u = x.control;
  return make_vector(u, [&](std::size_t k, std::size_t) {
    if (sparse[k] == 0) return 0.0;
    if (u[k] == 0 || bounds_.is_inside(k, u[k])) return sparse[k] < 0 ? -1.0 : 1.0;
    return u[k] == bounds_.lower[k] ? -2.0 : 2.0;
  });
}

double ControlTerm::support(const Iterate& x) const {
  const Vector sparse = sparse_part(x);
  // Unlike the weights, these vanish off a control boundary.
  const Vector sizes = space_->mass->row_sums();
  const auto [used, all] = sums_over_entries(
      sparse, [&](std::size_t k, std::size_t i) { return sparse[k] != 0 ? sizes[i] : 0; },
      [&](std::size_t, std::size_t i) { return sizes[i]; });
  return ratio(used, all);
}

// The fall is convex in the gradient, so one end of the gradient's range gives the largest.
double ControlTerm::largest_fall(const Vector& u, const LowerModel& model, double l1_share) const {
  const auto fall = [&, curvature = model.curvature, l1_share](std::size_t k, std::size_t i,
                                                               double gradient) {
    const double weight = l1_share * l1_weight_[i];
    const double pull = soft_threshold(curvature * u[k] - gradient, weight);
    const double best = bounds_.project(k, pull == 0 ? 0 : pull / curvature);
    const double change = best - u[k];
    const double gain = -gradient * change - curvature / 2 * square(change) -
                        weight * (std::abs(best) - std::abs(u[k]));
    return std::abs(best) == HUGE_VAL ? HUGE_VAL : std::max(gain, 0.0);
  };
  const Vector& w = space_->weights;
  const Vector& g = model.gradient;
  const Vector& error = model.gradient_error;
  if (error.empty())
    return sum_over_entries(u,
                            [&](std::size_t k, std::size_t i) { return w[i] * fall(k, i, g[k]); });
  return sum_over_entries(u, [&](std::size_t k, std::size_t i) {
    return w[i] * std::max(fall(k, i, g[k] - error[k]), fall(k, i, g[k] + error[k]));
  });
}

}  // namespace spoc
