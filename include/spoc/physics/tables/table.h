#pragma once

#include <map>
#include <string>
#include <vector>

#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/tables/table_layout.h"

namespace spoc {

/// The numbers of a CSV or whitespace table, as people and spreadsheets save it.
struct Table {
  /// Empty if there is no header.
  std::vector<Heading> headings;
  /// NaN for a cell that is empty or holds no number.
  std::vector<std::vector<double>> columns;
  /// The line of each row, for messages.
  std::vector<std::size_t> lines;

  /// By column and row: the cells that are neither empty nor numbers, and all in the columns
  /// "name", "group", "zone" and "case".
  std::map<std::pair<int, std::size_t>, std::string> texts;
  /// About lines that could have been taken for rows, or for comments
  Remarks remarks;

  /// Finds the separator (comma, semicolon, tab, bar or blanks), the decimal mark and the header,
  /// and passes over titles, comments and empty rows. Where these are ambiguous, the InputError
  /// starts with `name`. Without coordinates, any header is passed over too. Only a table with a
  /// header can have no rows.
  static Table parse(const std::string& text, const std::string& name, bool has_coordinates = true);
  /// Collective. A table without places, whose header has at least one of these names in lower
  /// case.
  static Table read_named(const Communicator& comm, const std::string& path,
                          const std::string& kind, const std::vector<std::string>& names);
  /// Collective. The table with coordinates in a file.
  static Table read(const Communicator& comm, const std::string& path, const std::string& kind);

  /// -1 if the header has no such column.
  int column(const std::string& name) const;
  bool has_numbers(int column) const;
  std::string text(int column, std::size_t row) const;
};

}  // namespace spoc
