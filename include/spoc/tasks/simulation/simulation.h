#pragma once

#include "spoc/tasks/actuators/places/actuator_files.h"
#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// The cases of some settings, with the density or the actuators' powers that those give. Both
/// arguments must outlive it. All members but the first two are collective.
class Simulation {
 public:
  Simulation(const Settings& settings, const Discretization& discretization);

  const OperatingCases& cases() const { return cases_; }
  const std::vector<Candidate>& actuators() const { return actuators_; }

  /// The objective has the control's terms too. `accuracy` and `start` are as in ForwardModel.
  DrivenState solve(std::size_t c, std::optional<double> accuracy = {},
                    const Vector* start = nullptr) const;
  /// Gives the answer the states, and all that is said of them. `n_fitted` is the number of values
  /// that were fitted to the sensors.
  void describe(const MeshRequest& request, std::vector<DrivenState> states, int n_fitted,
                TaskResult& answer) const;

  /// By case; empty without actuators
  std::vector<Schedules> schedules;

 private:
  OperatingCases cases_;
  std::vector<Candidate> actuators_;
  std::vector<Footprint> footprints_;
  Remarks remarks_;
};

}  // namespace spoc
