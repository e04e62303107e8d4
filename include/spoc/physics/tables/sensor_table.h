#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

struct SensorTableUse {
  /// Then each row is a place to choose, and has no value.
  bool has_candidates = false;
  bool needs_values = true;
  /// The operating cases that a column case may name, and the one whose rows are read. Without
  /// either, that column means nothing.
  std::vector<std::string> cases = {};
  std::optional<std::string> own_case = {};
};

/// Collective. Adds the rows of the key's file to the problem's sensors.
Remarks read_sensors(const Communicator& comm, const Parameter& key, const SensorTableUse& use,
                     ProblemSettings& problem);

}  // namespace spoc
