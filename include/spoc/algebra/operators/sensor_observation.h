#pragma once

#include "spoc/algebra/operators/observation.h"

namespace spoc {

/// A reading of row `row` of the sensors' matrix: `share` of its value in `step`, and the rest of
/// that in the step before. Before the first step there is nothing, or the last of a period.
struct TimedReading {
  LocalIndex row;
  int step;
  double share;
  /// Its entry of the diagonal R.
  double weight;
};

/// Collective. The readings form a vector of one step. On each rank, those of the nodal observation
/// `field` come first, step after step, unless that is null.
std::shared_ptr<const Observation> make_sensor_observation(
    GeneralMatrix sensors, std::vector<TimedReading> readings, int steps, bool is_periodic,
    std::shared_ptr<const Observation> field);

/// Such a vector; `field` may be empty.
Vector joined_readings(std::shared_ptr<const Layout> layout, const Vector& field,
                       const std::vector<double>& sensors);

}  // namespace spoc
