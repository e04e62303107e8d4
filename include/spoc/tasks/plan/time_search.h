#pragma once

#include "spoc/output/files/run_record.h"

namespace spoc {

// The search for the shortest end time. A step meets the specification if it has converged, within
// the `allowed` misfit unless that is 0. What one time allows, all longer ones are taken to allow.

/// Nothing once the last record is the answer, or none can be found.
std::optional<double> next_end_time(const std::vector<RunRecord>& done, double allowed);

/// For a finished search: why it has not found the shortest time; empty if it has.
std::string shortfall_in_time(const std::vector<RunRecord>& done, double allowed);

}  // namespace spoc
