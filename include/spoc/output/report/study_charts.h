#pragma once

#include <optional>

#include "spoc/output/report/chart.h"
#include "spoc/output/text/study_table.h"

namespace spoc {

/// Errors over the mesh width, with lines of whole slopes. It has those that the table shows, or
/// else the L2 errors. Nothing unless two meshes have errors.
std::optional<Chart> order_chart(const StudyResult& outcome, const StudyTable& table,
                                 const Vocabulary& words);

/// That one, or the curve of a sweep or a search.
std::vector<Chart> study_charts(const StudyResult& outcome, const StudyTable& table,
                                const Vocabulary& words);

}  // namespace spoc
