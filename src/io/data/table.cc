#include "spoc/io/data/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

constexpr std::size_t max_line_bytes = 1 << 16;
constexpr std::size_t max_table_bytes = 256 << 20;
using Cells = std::vector<std::string>;

/// Separators do not count inside quotation marks. Empty cells at the end are dropped.
Cells cells_of(std::string_view line, char separator) {
  Cells cells(1);
  bool is_quoted = false;
  char before = 0;
  for (const char c : line) {
    if (c == '"') {
      // Two marks in a row, inside a quotation, stand for one.
      if (!is_quoted && before == '"') cells.back() += c;
      is_quoted = !is_quoted;
    } else if (is_quoted || (c != separator && (separator != ' ' || c != '\t'))) {
      cells.back() += c;
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
    before = c;
  }
  for (std::string& cell : cells) cell = trim(cell);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> number_in(std::string cell) {
  std::replace(cell.begin(), cell.end(), ',', '.');
  return parse_number(cell);
}

std::size_t count_numbers(const Cells& cells) {
  return std::count_if(cells.begin(), cells.end(),
                       [](const std::string& cell) { return number_in(cell).has_value(); });
}

bool is_comment(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  return first != std::string_view::npos && (line[first] == '#' || line[first] == '%');
}

/// The one that gives most rows with two numbers or more, and no fragments such as "5 0" in them.
char find_separator(const std::vector<std::string_view>& lines) {
  char best = ',';
  std::ptrdiff_t best_score = 0;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    std::ptrdiff_t score = 0;
    for (std::size_t k = 0; k < lines.size(); k += 1 + lines.size() / 200) {
      const Cells cells = is_comment(lines[k]) ? Cells() : cells_of(lines[k], separator);
      const std::size_t numbers = count_numbers(cells);
      if (numbers >= 2) score += numbers == cells.size() ? 2 : 1;
    }
    if (score > best_score) std::tie(best, best_score) = std::pair(separator, score);
  }
  return best;
}

/// "X [m]" and "x (m)" are "x".
std::vector<std::string> header_names(std::string_view line, char separator) {
  line.remove_prefix(std::min(line.size(), line.find_first_not_of("#% ")));
  std::vector<std::string> names;
  for (const std::string& cell : cells_of(line, separator)) {
    const std::size_t unit = cell.find_first_of("[(");
    if (unit != 0 || separator != ' ') names.push_back(folded(cell.substr(0, unit)));
  }
  return names;
}

/// Tells a decimal comma from one that groups thousands, or says that it cannot.
class DecimalMarks {
 public:
  void note(const std::string& cell, std::size_t line) {
    if (cell.find('.') != std::string::npos && point_line_ == 0) point_line_ = line;
    const std::size_t comma = cell.find(',');
    if (comma == std::string::npos) return;
    if (comma_line_ == 0) std::tie(comma_line_, example_) = std::pair(line, cell);
    const std::size_t first = cell.find_first_not_of("+-");
    if (cell.size() != comma + 4 || comma - first > 3 || cell[first] == '0')
      is_surely_decimal_ = true;
  }

  void check(const std::string& name) const {
    if (comma_line_ == 0 || (point_line_ == 0 && is_surely_decimal_)) return;
    throw InputError(fmt::format(
        "{}:{}: '{}' is ambiguous{}; write all numbers with one decimal mark and without thousands "
        "separators",
        name, comma_line_, printable(example_),
        point_line_ == 0 ? ", as the comma could group thousands"
                         : fmt::format(", as line {} has a decimal point", point_line_)));
  }

 private:
  std::size_t point_line_ = 0;
  std::size_t comma_line_ = 0;
  std::string example_;
  bool is_surely_decimal_ = false;
};

/// Tells the header and the rows of data from titles and comments.
class RowFinder {
 public:
  RowFinder(const std::vector<std::string_view>& lines, bool has_coordinates)
      : separator(find_separator(lines)), lines_(lines), has_coordinates_(has_coordinates) {
    for (auto line = lines.rbegin(); line != lines.rend() && count_numbers(last_row_) < 2; ++line)
      last_row_ = cells(*line);
  }

  Cells cells(std::string_view line) const {
    return is_comment(line) ? Cells() : cells_of(line, separator);
  }

  /// It is mostly numbers, or has the shape of the last row.
  bool is_data(std::string_view line) const {
    const Cells row = cells(line);
    const std::size_t numbers = count_numbers(row);
    return numbers >= 2 &&
           (2 * numbers >= row.size() - std::count(row.begin(), row.end(), "") ||
            (row.size() == last_row_.size() && numbers == count_numbers(last_row_)));
  }

  bool is_header(std::string_view line) const {
    const std::vector<std::string> words = header_names(line, separator);
    return has_coordinates_ && (words.size() >= 2 || last_row_.size() < 2) &&
           std::any_of(words.begin(), words.end(),
                       [](const std::string& n) { return n == "x" || n == "points:0"; });
  }

  /// A comment serves only if there is no other header, and it has a name for each column.
  std::optional<std::size_t> header() const {
    constexpr std::size_t most_lines_above = 1000;
    std::optional<std::size_t> comment;
    for (std::size_t k = 0; k < std::min(lines_.size(), most_lines_above); ++k) {
      if (!is_header(lines_[k])) continue;
      if (!is_comment(lines_[k])) return k;
      const std::vector<std::string> names = header_names(lines_[k], separator);
      const bool fits =
          names.size() == last_row_.size() || (separator != ' ' && names.size() > last_row_.size());
      if (fits && (!comment || names[0] == "x")) comment = k;
    }
    return comment;
  }

  /// Below a header, a number in the column x is enough.
  std::size_t first_row(std::size_t start, int x_column) const {
    const auto is_row = [&](std::string_view line) {
      const Cells row = cells(line);
      return is_data(line) ||
             (x_column >= 0 && x_column < static_cast<int>(row.size()) && number_in(row[x_column]));
    };
    return std::find_if(lines_.begin() + static_cast<std::ptrdiff_t>(start), lines_.end(), is_row) -
           lines_.begin();
  }

  const char separator;

 private:
  const std::vector<std::string_view>& lines_;
  bool has_coordinates_;
  Cells last_row_;
};

void check_width(const Cells& cells, std::size_t width, char separator, const std::string& place) {
  if (cells.size() > width)
    throw InputError(
        fmt::format("{}: the row has {} columns, not {}{}", place, cells.size(), width,
                    separator == ',' ? "; with decimal commas, separate the columns by ';'" : ""));
  if (separator == ' ' && cells.size() < width)
    throw InputError(fmt::format("{}: the table has a gap: the row has {} columns, not {}", place,
                                 cells.size(), width));
}

}  // namespace

Table Table::parse(const std::string& text, const std::string& name, bool has_coordinates) {
  const std::vector<std::string_view> lines = lines_of(text, name, max_line_bytes);
  const RowFinder finder(lines, has_coordinates);
  const std::optional<std::size_t> header = finder.header();
  Table table;
  if (header) table.names = header_names(lines[*header], finder.separator);
  const std::size_t first = finder.first_row(header ? *header + 1 : 0, table.column("x"));
  if (first == lines.size())
    throw InputError(
        name +
        (header ? ": there is no row of numbers below the header"
                : ": there is no row of numbers; a table has columns x, y[, z][, t] and values"));
  table.columns.resize(header ? table.names.size() : finder.cells(lines[first]).size());
  for (std::size_t k = 0; k < first && has_coordinates && !header && finder.separator != ' '; ++k)
    if (finder.cells(lines[k]).size() == table.columns.size())
      throw InputError(fmt::format("{}:{}: the header must name the coordinate columns x, y and z",
                                   name, k + 1));

  const std::array label_columns{table.column("name"), table.column("group")};
  DecimalMarks marks;
  for (std::size_t k = first; k < lines.size(); ++k) {
    Cells cells = finder.cells(lines[k]);
    if (cells.empty() || (count_numbers(cells) == 0 && finder.is_header(lines[k]))) continue;
    if (cells.size() != table.columns.size())
      check_width(cells, table.columns.size(), finder.separator, fmt::format("{}:{}", name, k + 1));
    cells.resize(table.columns.size());
    for (int c = 0; c < static_cast<int>(cells.size()); ++c) {
      const std::optional<double> value =
          c == label_columns[0] || c == label_columns[1] ? std::nullopt : number_in(cells[c]);
      if (value) marks.note(cells[c], k + 1);
      if (!value && !cells[c].empty()) table.texts[{c, table.lines.size()}] = cells[c];
      table.columns[c].push_back(value.value_or(std::nan("")));
    }
    table.lines.push_back(k + 1);
  }
  marks.check(name);
  return table;
}

Table Table::read(const Communicator& comm, const std::string& path, const std::string& kind) {
  return parse(decode_text(read_file(comm, path, kind, max_table_bytes), path), path);
}

int Table::column(const std::string& name) const {
  const auto found = std::find(names.begin(), names.end(), name);
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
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
