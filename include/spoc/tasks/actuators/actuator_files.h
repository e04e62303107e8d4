#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

// `powers` has all steps of the first actuator, then those of the second, and so on.

/// actuators.csv, with a row for each actuator and step. A simulation can read it back.
std::string format_actuator_table(const std::vector<Candidate>& actuators,
                                  const DenseVector& powers, const TimeSettings& time);

/// actuators.vtu: their centres as points, with their numbers and mean powers.
std::string format_actuator_points(const std::vector<Candidate>& actuators,
                                   const DenseVector& powers, bool is_converged);

}  // namespace spoc
