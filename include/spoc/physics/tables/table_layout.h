#pragma once

#include "spoc/base/config/units.h"
#include "spoc/physics/tables/table_cells.h"

namespace spoc {

/// A cell of a header: "X [m]" and "x (m)" have the name "x" and the unit "m".
struct Heading {
  /// In lower case. ParaView's names of the coordinates become x, y and z.
  std::string name;
  /// The name as it was written
  std::string spelling;
  std::string unit;
  /// What stands in those may be a remark.
  bool has_round_brackets = false;
  /// What has been done to the column; nothing if its unit is not among the model's
  std::optional<Units::Conversion> conversion = {};
  /// Whether it has none, although its unit is unlikely to be the model's
  bool needs_conversion = false;
};

/// Finds a table's separator and header, and tells its rows from titles and comments.
class TableLayout {
 public:
  /// Without coordinates, no line counts as a header. The lines' text must outlive this.
  TableLayout(std::vector<std::string_view> text_lines, bool has_coordinates);
  /// For a table without places, whose header has one of these names.
  TableLayout(std::vector<std::string_view> text_lines, std::vector<std::string> names);

  /// None for a comment. Below a header, a row whose name starts with a comment's mark is none.
  Cells cells(std::size_t line) const;
  bool is_header(std::size_t line) const;
  /// Whether a line that is not read has the shape of a row.
  bool looks_like_row(std::size_t line) const;

  std::vector<std::string_view> lines;
  char separator = ',';
  std::optional<std::size_t> header_line;
  std::vector<Heading> headings;
  /// The number of lines if there is no row.
  std::size_t first_row = 0;

 private:
  bool is_data(const Cells& row) const;
  bool has_marked_name(const Cells& row) const;
  void find_header();
  void find_first_row();
  void read_units(const Cells& row);

  bool has_coordinates_;
  /// The names that make a line a header: x, or in a table without places the time
  std::vector<std::string> keys_{"x"};
  /// The first column with such a name
  std::size_t key_column_ = 0;
  Cells last_row_;
};

}  // namespace spoc
