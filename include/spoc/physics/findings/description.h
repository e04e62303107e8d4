#pragma once

#include "spoc/algebra/linear/vector.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

/// A value for each step, and for each row of the sensors' table.
struct Courses {
  std::vector<double> control_totals;
  /// Root mean squares; empty without a desired state
  std::vector<double> misfits;
  /// The same without control, for a shape
  std::vector<double> free_misfits;
  std::vector<double> readings;
  /// The power of each actuator that is on
  std::vector<std::vector<double>> schedules;
};

/// All that is said of a state.
struct Description {
  Findings findings;
  Courses courses;
  Remarks remarks;
  /// What follows from it, by node. Those with one name are the components of one field.
  std::vector<std::pair<std::string, Vector>> fields;
};

}  // namespace spoc
