#pragma once

#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// readings.csv: each row of the sensors' table, with what the state gives there.
std::string format_readings(const ProblemSettings& problem, const std::vector<double>& computed);

}  // namespace spoc
