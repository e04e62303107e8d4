#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/report/chart.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// Power, misfit, sensors and actuators over time; none for a steady problem.
std::vector<Chart> time_charts(const ProblemSettings& settings, const Findings& findings,
                               const Courses& courses);

std::vector<Chart> study_charts(const StudyResult& outcome);

Chart history_chart(const RunRecord& record);

}  // namespace spoc
