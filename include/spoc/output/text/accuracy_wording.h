#pragma once

#include "spoc/output/text/wording.h"

namespace spoc {

/// Adds what is known of the distance from the continuous problem's solution, in words that keep
/// the estimate, the bounds and the duality gap apart.
void describe_accuracy(const RunRecord& record, const Vocabulary& words, LabelledTexts& entries);

}  // namespace spoc
