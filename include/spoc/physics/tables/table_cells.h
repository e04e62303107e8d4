#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace spoc {

// How the text of a table falls into rows, cells and numbers.

using Cells = std::vector<std::string>;

/// A cell that starts with a quotation mark runs to the next lone one; elsewhere the mark is a
/// letter, as in 3" rod. Empty cells at the end are dropped.
Cells cells_of(std::string_view line, char separator);

/// Where a quoted cell holds line breaks, its first line takes in the others, which become empty.
/// All lines must lie in one text.
void join_quoted_lines(std::vector<std::string_view>& lines, char separator);

/// With either decimal mark.
std::optional<double> number_in(std::string cell);

/// Whether it is a number with some decimal mark and some grouping of thousands.
bool is_numeric(const std::string& cell);
std::size_t count_numbers(const Cells& cells);

/// Whether a cell is empty, or says in some spreadsheet's language that it has no value.
bool is_missing_value(const std::string& cell);

/// Reads the numbers of one table, whose marks must agree.
class NumberReader {
 public:
  /// `grouping` is the mark between thousands, or 0.
  explicit NumberReader(char grouping) : grouping_(grouping) {}

  std::optional<double> read(const std::string& cell, std::size_t line);
  /// The point or comma that a number such as 1.500,00 has shown to group thousands, or 0. If the
  /// reader had not been given it, the table must be read again.
  char found_grouping() const { return found_grouping_; }
  /// An InputError if a mark can have two meanings.
  void check(const std::string& name) const;

 private:
  char grouping_;
  char found_grouping_ = 0;
  std::size_t point_line_ = 0;
  std::size_t comma_line_ = 0;
  std::string example_;
  bool is_surely_decimal_ = false;
};

}  // namespace spoc
