#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/text/vocabulary.h"

namespace spoc {

// A result in words, for the console and the report.

/// The sentence that says how a solve ended.
std::string verdict_of(Status status, const RunRecord& last);

/// What the solve found, in a sentence or two; empty if it has no findings.
std::string answer_in_words(const RunRecord& record, const Vocabulary& words);

/// Names with texts.
using LabelledTexts = std::vector<std::pair<std::string, std::string>>;
LabelledTexts describe_findings(const RunRecord& record, const Vocabulary& words);
LabelledTexts describe_solve(const RunRecord& record, const Vocabulary& words);

}  // namespace spoc
