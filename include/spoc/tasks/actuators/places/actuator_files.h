#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

/// How actuators are driven in one operating case.
struct Schedules {
  /// Empty without cases
  std::string case_name;
  TimeSettings time;
  /// All steps of the first actuator, then those of the second, and so on
  DenseVector powers;

  auto of(std::size_t actuator) const {
    return powers.segment(static_cast<Eigen::Index>(actuator) * time.n_vectors(), time.n_vectors());
  }
};

/// actuators.csv, with a row for each case, ball or rod, and step. A simulation can read it back.
/// `channels` has the zones that spoc has chosen, and may be empty.
std::string format_actuator_table(const std::vector<Candidate>& actuators,
                                  const std::vector<int>& channels,
                                  const std::vector<Schedules>& cases);

/// actuators.vtu: the centres of their balls and rods as points, with their numbers and mean
/// powers.
std::string format_actuator_points(const std::vector<Candidate>& actuators,
                                   const Schedules& schedules, bool is_converged);

}  // namespace spoc
