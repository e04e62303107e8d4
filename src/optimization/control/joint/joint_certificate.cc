#include "spoc/optimization/control/joint/joint_certificate.h"

namespace spoc {
namespace {

Iterate with_control(const Vector& control) { return {Vector(), Vector(), control}; }

/// x_0, or 0 without a peak
double peak_of(const Vector& extras) {
  return extras.comm().sum(extras.n_owned() > 0 && extras.layout().first_owned() == 0 ? extras[0]
                                                                                      : 0);
}

/// The sum of squares, and the costs of the control
double without_peak(const JointProblem& problem, const JointPoint& point) {
  const Vector& u = point.control;
  return dot(point.effect, problem.squares_times(point.effect)) / 2 +
         dot(point.effect, problem.linear) + problem.constant +
         problem.l2_weight * dot(u, *problem.controls->mass * u) / 2 +
         problem.control_term->value(with_control(u));
}

Vector rows_at(const JointProblem& problem, const JointPoint& point) {
  Vector rows = problem.rows * point.effect;
  rows.add(1, problem.extras * point.extras);
  return rows;
}

}  // namespace

JointValue value_of(const JointProblem& problem, const JointPoint& point) {
  JointValue value{without_peak(problem, point), 0, rows_at(problem, point)};
  std::array worst{0.0, -HUGE_VAL};
  for (std::size_t k = 0; k < problem.kinds.size(); ++k) {
    double& own = worst[problem.kinds[k] == RowKind::peak ? 1 : 0];
    own = std::max(own, value.rows[k] - problem.limits[k]);
  }
  value.rows.comm().max_in_place(worst.data(), worst.size());
  value.violation = worst[0];
  if (problem.has_peak()) value.objective += peak_of(point.extras) + worst[1];
  return value;
}

Vector gradient_of(const JointProblem& problem, const JointPoint& point,
                   const Vector& multipliers) {
  Vector forces = problem.squares_times(point.effect);
  forces.add(1, problem.linear);
  forces.add(1, problem.rows.transposed_times(multipliers));
  Vector gradient = problem.states.pull_of(forces);
  gradient.add(problem.l2_weight, *problem.controls->mass * point.control);
  return gradient;
}

// The Lagrangian has a minimum in x only if the multipliers of the peak sum to 1, and cancel on
// what it ignores. They are scaled for the first, and Newton's steps bring the second down to
// rounding.
double dual_bound(const JointProblem& problem, const JointPoint& point, Vector multipliers) {
  constexpr double rounding = 1e-10;
  if (problem.has_peak()) {
    const auto is_peak = [&](std::size_t k) { return problem.kinds[k] == RowKind::peak; };
    const double sum = sum_over_entries(
        multipliers, [&](std::size_t k, std::size_t) { return is_peak(k) ? multipliers[k] : 0; });
    for_each_entry(multipliers,
                   [&](std::size_t k, std::size_t) { multipliers[k] /= is_peak(k) ? sum : 1; });
    Vector slopes = problem.extras.transposed_times(multipliers);
    if (slopes.n_owned() > 0 && slopes.layout().first_owned() == 0) slopes[0] = 0;
    if (max_magnitude(slopes) > rounding) return -HUGE_VAL;
  }
  const ControlSpace& controls = *problem.controls;
  Vector gradient = gradient_of(problem, point, multipliers);
  for_each_entry(gradient,
                 [&](std::size_t k, std::size_t i) { gradient[k] /= controls.weights[i]; });
  const double fall = problem.control_term->gap_share(
      with_control(point.control),
      {gradient, Vector(), problem.l2_weight / controls.lumping_factor, 1});
  return without_peak(problem, point) + peak_of(point.extras) +
         dot(multipliers, difference(rows_at(problem, point), problem.limits)) - fall;
}

}  // namespace spoc
