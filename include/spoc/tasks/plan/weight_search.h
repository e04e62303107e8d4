#pragma once

#include "spoc/output/files/run_record.h"

namespace spoc {

// The first record has the file's own L1 weight, and each later one a uniform weight that these
// functions gave. They return nothing once the last record is the answer, or none can be found.

std::optional<double> next_weight_for_support(const std::vector<RunRecord>& done, double fraction);
/// To 2% of the fraction.
bool has_support(const RunRecord& record, double fraction);

/// Looks for the largest weight, to 2%, whose misfit is at most `allowed`.
std::optional<double> next_weight_for_misfit(const std::vector<RunRecord>& done, double allowed);
/// The same for actuators: the fewest, up to `most`. Here the records have the counts 1, 2, 3 and
/// so on.
std::optional<int> next_count_for_misfit(const std::vector<RunRecord>& done, double allowed,
                                         std::optional<int> most);
/// What Study/Misfit limits: the peak if that is the tracking term, and else the root mean square.
double judged_misfit(const RunRecord& record);

}  // namespace spoc
