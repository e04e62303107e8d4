#pragma once

#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// readings.csv: each row of the sensors' table, with what the state gives there.
std::string format_readings(const ProblemSettings& problem, const std::vector<double>& computed);
/// The same for a table whose rows belong to cases: adds those of one to the text.
void add_readings_of_case(const ProblemSettings& problem, const std::vector<double>& computed,
                          const std::string& name, std::string& text);

}  // namespace spoc
