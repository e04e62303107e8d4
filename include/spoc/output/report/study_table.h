#pragma once

#include <string>
#include <vector>

#include "spoc/output/files/run_record.h"

namespace spoc {

/// A row for each step of a study. Users' text stays text in every form.
class StudyTable {
 public:
  explicit StudyTable(const StudyResult& outcome);

  std::string as_text() const;
  std::string as_csv() const;
  std::string as_latex() const;
  std::string as_html() const;

 private:
  struct Cell {
    std::string exact;
    std::string rounded;
  };
  struct Column {
    std::string name;
    /// The CSV file has more columns than fit on a screen or page.
    bool is_shown;
    std::vector<Cell> cells;
  };

  /// The header and then the rows, of the columns that are shown.
  std::vector<std::vector<std::string>> shown_rows() const;

  std::vector<Column> columns_;
};

}  // namespace spoc
