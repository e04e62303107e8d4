#pragma once

#include "spoc/output/report/wording.h"

namespace spoc {

/// Adds what is known of the distance from the continuous problem's solution, in words that keep
/// the estimate, the bounds and the duality gap apart.
void describe_accuracy(const RunRecord& record, LabelledTexts& entries);

}  // namespace spoc
