#pragma once

#include <optional>
#include <string>

#include "spoc/base/config/field.h"
#include "spoc/physics/equation/quantity.h"

namespace spoc {

/// One row of Objective/Sensors or Sensors/Candidates.
struct SensorReading {
  std::string name;
  Point place{};
  double time = 0;
  /// Empty for a missed reading.
  std::optional<double> value;
  double sigma = 1;
  /// In the table, for messages.
  std::size_t line = 0;
  Quantity quantity = {};
  /// Among Sensors/Candidates; -1 for one that is installed
  int candidate = -1;
};

}  // namespace spoc
