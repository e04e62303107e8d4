#pragma once

#include <functional>
#include <string>
#include <vector>

#include "spoc/output/files/run_record.h"
#include "spoc/output/text/vocabulary.h"

namespace spoc {

/// One figure of each step of a study.
struct StudyColumn {
  /// Both are empty where a step has none.
  struct Cell {
    std::string exact;
    std::string rounded;
  };

  /// As in study.csv
  std::string name;
  std::string heading;
  /// Unless the user chooses. The CSV file has more columns than fit on a screen or page.
  bool is_shown;
  std::function<Cell(const RunRecord&)> cell;
};

/// All that a study can have, after those of its swept keys.
std::vector<StudyColumn> study_columns(const StudyResult& outcome, const Vocabulary& words);
/// Without the swept keys
std::vector<std::string> study_column_names();

/// "temperature H1" for "state_h1"
std::string name_of_error(const std::string& key, const Vocabulary& words);

}  // namespace spoc
