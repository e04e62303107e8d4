#include "spoc/optimization/control/joint/joint_conflict.h"

#include <algorithm>

namespace spoc {
namespace {

bool is_proved(const JointProblem& problem, const Vector& multipliers, double reach,
               const JointConflict& conflict) {
  constexpr double margin = 1e-8;
  const Vector z = make_vector(multipliers, [&](std::size_t k, std::size_t) {
    return std::count(conflict.of_state.begin(), conflict.of_state.end(), problem.kinds[k]) > 0
               ? multipliers[k]
               : 0;
  });
  const Vector slopes = problem.states.pull_of(problem.rows.transposed_times(z));
  const Box& bounds = problem.control_term->bounds();
  const double least = sum_over_entries(slopes, [&](std::size_t k, std::size_t) {
    const bool has_bound = slopes[k] > 0 ? conflict.has_lower_bound : conflict.has_upper_bound;
    const double bound = (slopes[k] > 0 ? bounds.lower : bounds.upper)[k];
    const bool is_outside_region = bounds.is_fixed(k) && bound == 0;
    return (has_bound || is_outside_region) && std::isfinite(bound) ? slopes[k] * bound
                                                                    : -std::abs(slopes[k]) * reach;
  });
  return least - dot(z, problem.limits) > margin * problem.state_scale * total_of(z);
}

}  // namespace

std::optional<JointConflict> find_conflict(const JointProblem& problem, const Vector& multipliers,
                                           double reach) {
  const std::vector kinds{RowKind::lower_bound, RowKind::upper_bound, RowKind::rate};
  JointConflict conflict{kinds, true, true};
  if (!is_proved(problem, multipliers, reach, conflict)) return std::nullopt;
  const auto try_without = [&](auto lift) {
    JointConflict smaller = conflict;
    lift(smaller);
    if (is_proved(problem, multipliers, reach, smaller)) conflict = smaller;
  };
  for (const RowKind kind : kinds)
    try_without([&](JointConflict& c) {
      c.of_state.erase(std::find(c.of_state.begin(), c.of_state.end(), kind));
    });
  try_without([](JointConflict& c) { c.has_lower_bound = false; });
  try_without([](JointConflict& c) { c.has_upper_bound = false; });
  return conflict;
}

}  // namespace spoc
