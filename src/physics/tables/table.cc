#include "spoc/physics/tables/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

constexpr std::size_t max_line_bytes = 1 << 16;

void check_width(const Cells& cells, std::size_t width, char separator, const std::string& place) {
  if (cells.size() > width)
    throw InputError(
        fmt::format("{}: the row has {} columns, not {}{}", place, cells.size(), width,
                    separator == ',' ? "; with decimal commas, separate the columns by ';'" : ""));
  if (separator == ' ' && cells.size() < width)
    throw InputError(fmt::format("{}: the table has a gap: the row has {} columns, not {}", place,
                                 cells.size(), width));
}

/// Returns the mark that has turned out to group thousands, or 0.
char read_rows(const TableLayout& layout, const std::string& name, char grouping, Table& table) {
  const std::array label_columns{table.column("name"), table.column("group"), table.column("zone"),
                                 table.column("case")};
  NumberReader numbers(grouping);
  for (std::size_t k = layout.first_row; k < layout.lines.size(); ++k) {
    Cells cells = layout.cells(k);
    if (cells.empty() ||
        (std::none_of(cells.begin(), cells.end(), is_numeric) && layout.is_header(k)))
      continue;
    if (cells.size() != table.columns.size())
      check_width(cells, table.columns.size(), layout.separator, fmt::format("{}:{}", name, k + 1));
    cells.resize(table.columns.size());
    for (int c = 0; c < static_cast<int>(cells.size()); ++c) {
      const bool is_label = std::count(label_columns.begin(), label_columns.end(), c) > 0;
      const std::optional<double> value = is_label ? std::nullopt : numbers.read(cells[c], k + 1);
      if (!value && !cells[c].empty())
        table.texts[{c, table.lines.size()}] = is_label ? csv_unescaped(cells[c]) : cells[c];
      table.columns[c].push_back(value.value_or(std::nan("")));
    }
    table.lines.push_back(k + 1);
    if (grouping == 0 && numbers.found_grouping() != 0) return numbers.found_grouping();
  }
  numbers.check(name);
  return 0;
}

void remark_on_lines(const TableLayout& layout, const std::string& name, Table& table) {
  std::vector<std::string> skipped;
  std::vector<std::string> marked;
  auto row = table.lines.begin();
  for (std::size_t k = 0; k < layout.lines.size(); ++k) {
    const bool is_row = row != table.lines.end() && *row == k + 1;
    if (is_row && layout.lines[k].find_first_of("#%") == 0 && !is_missing_value(layout.cells(k)[0]))
      marked.push_back(std::to_string(k + 1));
    if (!is_row && layout.looks_like_row(k)) skipped.push_back(std::to_string(k + 1));
    row += is_row ? 1 : 0;
  }
  if (!skipped.empty())
    table.remarks.warn(
        fmt::format("in {}, these lines look like rows, but are skipped as comments or titles: {}; "
                    "delete them if that is meant",
                    printable(name), first_few(skipped)));
  if (!marked.empty())
    table.remarks.note(
        fmt::format("in {}, the # or % that starts these lines is read as part of a name: {}; a "
                    "blank after it would make a comment",
                    printable(name), first_few(marked)));
}

Table table_of(const TableLayout& layout, const std::string& name, std::size_t n_columns) {
  Table empty;
  empty.headings = layout.headings;
  empty.columns.resize(n_columns);
  Table table = empty;
  if (const char grouping = read_rows(layout, name, 0, table))
    read_rows(layout, name, grouping, table = empty);
  remark_on_lines(layout, name, table);
  return table;
}

std::string text_of(const Communicator& comm, const std::string& path, const std::string& kind) {
  // Its lines and numbers take several times as much again.
  return decode_text(read_file(comm, path, kind, largest_file_bytes() / 2), path);
}

}  // namespace

Table Table::parse(const std::string& text, const std::string& name, bool has_coordinates) {
  const TableLayout layout(lines_of(text, name, max_line_bytes), has_coordinates);
  const bool has_header = layout.header_line.has_value();
  if (!has_header && layout.first_row == layout.lines.size())
    throw InputError(name +
                     ": there is no row of numbers; a table has columns x, y[, z][, t] and values");
  const std::size_t n_columns =
      has_header ? layout.headings.size() : layout.cells(layout.first_row).size();
  for (std::size_t k = 0;
       k < layout.first_row && has_coordinates && !has_header && layout.separator != ' '; ++k)
    if (layout.cells(k).size() == n_columns)
      throw InputError(fmt::format("{}:{}: the header must name the coordinate columns x, y and z",
                                   name, k + 1));
  return table_of(layout, name, n_columns);
}

Table Table::read(const Communicator& comm, const std::string& path, const std::string& kind) {
  return parse(text_of(comm, path, kind), path);
}

Table Table::read_named(const Communicator& comm, const std::string& path, const std::string& kind,
                        const std::vector<std::string>& names) {
  const std::string text = text_of(comm, path, kind);
  const TableLayout layout(lines_of(text, path, max_line_bytes), names);
  if (!layout.header_line)
    throw InputError(
        fmt::format("{}: there is no header with any of the columns {}", path, first_few(names)));
  return table_of(layout, path, layout.headings.size());
}

int Table::column(const std::string& name) const {
  for (std::size_t c = 0; c < headings.size(); ++c)
    if (headings[c].name == name) return static_cast<int>(c);
  return -1;
}

bool Table::has_numbers(int column) const {
  return std::any_of(columns[column].begin(), columns[column].end(),
                     [](double v) { return !std::isnan(v); });
}

std::string Table::text(int column, std::size_t row) const {
  const auto found = texts.find({column, row});
  return found == texts.end() ? "" : found->second;
}

}  // namespace spoc
