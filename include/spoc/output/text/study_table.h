#pragma once

#include "spoc/output/text/study_columns.h"
#include "spoc/output/text/text_table.h"

namespace spoc {

/// The steps of a study as tables. Users' text stays text in every form.
class StudyTable {
 public:
  /// `chosen` are the names of the columns to show; none leaves the choice to the study's type.
  /// `outcome` must outlive the table.
  StudyTable(const StudyResult& outcome, const Vocabulary& words,
             const std::vector<std::string>& chosen);

  /// A row for each step
  TextTable shown() const;
  /// With all columns that have any value
  std::string as_csv() const;
  /// For a sweep of several keys: the values of the last one across, and those of the others down.
  std::optional<TextTable> grid() const;

  /// The chosen names that no step has a value for
  const std::vector<std::string>& empty_columns() const { return empty_columns_; }
  bool shows(const std::string& name) const;

 private:
  const StudyColumn* find(const std::string& name) const;
  std::string grid_cell(const RunRecord& record, const std::vector<StudyColumn>& figures) const;

  const StudyResult& outcome_;
  bool is_chosen_;
  std::vector<StudyColumn> all_;
  std::vector<StudyColumn> shown_;
  std::vector<std::string> empty_columns_;
};

/// "Step 2, with L1 weight = 0.1, has the least objective."; empty if no step is the best.
std::string describe_best_step(const StudyResult& outcome);

}  // namespace spoc
