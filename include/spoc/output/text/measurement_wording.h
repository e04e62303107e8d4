#pragma once

#include "spoc/output/text/text_table.h"
#include "spoc/output/text/wording.h"

namespace spoc {

// What is said of a fit, a choice of sensors and a reduction. All are empty for other runs.
std::string measurement_in_words(const Findings& findings);
LabelledTexts describe_measurement(const RunRecord& record);
std::vector<TextTable> measurement_tables(const Findings& findings, const Vocabulary& words);

}  // namespace spoc
