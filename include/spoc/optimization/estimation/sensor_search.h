#pragma once

#include "spoc/optimization/estimation/information.h"

namespace spoc {

struct SensorChoice {
  /// In rising order; empty if none was found
  std::vector<int> chosen;
  double objective = HUGE_VAL;
  /// No allowed choice has a lower criterion.
  double lower_bound = -HUGE_VAL;
  int n_nodes = 0;
  bool is_complete = false;
};

struct SensorRules {
  int count;
  /// Whether two may not both be chosen; may be empty.
  std::function<bool(int, int)> conflict;
  /// A choice that is better by less than this share does not count.
  double tolerance;
  /// Called now and then, the first time with a good choice. It returns true to stop.
  std::function<bool(const SensorChoice&)> report;
};

/// Branch and bound over groups of candidates that tell much the same.
SensorChoice choose_sensors(const Criterion& criterion, const SensorRules& rules);

}  // namespace spoc
