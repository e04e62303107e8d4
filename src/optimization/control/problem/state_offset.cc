#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

/// The Dirichlet value nearest 0, or without any, the constant that fits the equation best.
double typical_state(const DiscreteProblem& problem) {
  const Operators& op = problem.operators();
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const double value : problem.dirichlet_values) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  low = -op.comm().max(-low);
  high = op.comm().max(high);
  if (low <= high) return clamp(0, low, high);

  const Vector response = op.constant_response();
  const auto [along, length] = sums_over_entries(
      response,
      [&](std::size_t k, std::size_t i) { return response[k] * problem.load[k] / op.weights[i]; },
      [&](std::size_t k, std::size_t i) { return square(response[k]) / op.weights[i]; });
  return length > 0 ? along / length : 0;
}

Vector readings_of_constant(const Operators& op, double value) {
  return op.observation->readings(Vector(op.layout(), op.steps, value));
}

}  // namespace

double state_offset_of(const DiscreteProblem& problem) {
  const double offset = typical_state(problem);
  const Observation& observation = *problem.operators().observation;
  if (offset == 0 || !observation.has_tracking_term()) return offset;
  if (problem.state_terms && problem.operators().comm().any(!problem.dirichlet_values.empty()))
    return offset;
  // A target far from the constant draws the state away from it.
  const Vector constant = readings_of_constant(problem.operators(), offset);
  const double distance =
      weighted_norm(difference(constant, problem.desired_state), observation.weights());
  return 2 * distance < weighted_norm(constant, observation.weights()) ? offset : 0;
}

DiscreteProblem with_shifted_state(DiscreteProblem problem, double offset) {
  if (offset == 0) return problem;
  const Operators& op = problem.operators();
  problem.state_offset += offset;
  problem.desired_state.add(-1, readings_of_constant(op, offset));
  problem.load.add(-offset, op.constant_response());
  for (double& value : problem.dirichlet_values) value -= offset;
  if (problem.state_terms) problem.state_terms->shift(offset);
  if (!problem.control_ambient.empty()) problem.control_ambient.add_constant(-offset);
  return problem;
}

}  // namespace spoc
