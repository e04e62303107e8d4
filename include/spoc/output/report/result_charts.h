#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/report/chart.h"
#include "spoc/output/text/vocabulary.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// Power, misfit, sensors and actuators over time; none for a steady problem.
std::vector<Chart> time_charts(const ProblemSettings& settings, const Findings& findings,
                               const Courses& courses, const Vocabulary& words);

/// The residual over the iterations; for a search, the best objective and the bound.
Chart history_chart(const RunRecord& record);

}  // namespace spoc
