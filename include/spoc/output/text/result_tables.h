#pragma once

#include "spoc/output/files/run_record.h"
#include "spoc/output/text/text_table.h"
#include "spoc/output/text/vocabulary.h"

namespace spoc {

/// The actuators or the largest patches, the cases, and the balance.
std::vector<TextTable> tables_of(const RunRecord& record, const Vocabulary& words,
                                 std::size_t most_patches);

/// What the sensors have measured beside what the model gives; of many, those missed by most.
/// Nothing without readings.
std::optional<TextTable> reading_table(const ProblemSettings& problem,
                                       const std::vector<double>& computed,
                                       const Vocabulary& words);

/// The headings of a place's coordinates, and the cells below them
void add_place_headings(int dimension, const Vocabulary& words, std::vector<std::string>& row);
void add_place(const Point& place, int dimension, std::vector<std::string>& row);

}  // namespace spoc
