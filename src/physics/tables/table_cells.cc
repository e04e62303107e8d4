#include "spoc/physics/tables/table_cells.h"

#include <algorithm>
#include <cctype>
#include <set>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

bool separates(char c, char separator) { return c == separator || (separator == ' ' && c == '\t'); }

/// The lone quotation mark that ends a quotation which starts at `start`, or npos.
std::size_t closing_mark(std::string_view text, std::size_t start) {
  std::size_t mark = text.find('"', start + 1);
  while (mark != std::string_view::npos && text.substr(mark, 2) == "\"\"")
    mark = text.find('"', mark + 2);
  return mark;
}

/// Where a quoted cell starts that the line does not close, or npos.
std::size_t open_quotation(std::string_view line, char separator) {
  bool is_at_start = true;
  for (std::size_t k = 0; k < line.size(); ++k) {
    if (line[k] == '"' && is_at_start) {
      const std::size_t end = closing_mark(line, k);
      if (end == std::string_view::npos) return k;
      k = end;
    }
    is_at_start = separates(line[k], separator) || (is_at_start && line[k] == ' ');
  }
  return std::string_view::npos;
}

/// The cell without `mark`, if that stands between groups of three digits and nowhere else.
std::optional<std::string> ungrouped(const std::string& cell, std::string_view mark) {
  constexpr const char* digits = "0123456789";
  const std::size_t first = cell.find_first_not_of("+-");
  std::size_t end = cell.find_first_not_of(digits, first);
  if (end == std::string::npos || end == first || end > first + 3 || cell[first] == '0' ||
      cell.compare(end, mark.size(), mark) != 0)
    return std::nullopt;
  std::string plain = cell.substr(0, end);
  while (end < cell.size() && cell.compare(end, mark.size(), mark) == 0) {
    const std::size_t group = end + mark.size();
    end = std::min(cell.find_first_not_of(digits, group), cell.size());
    if (end != group + 3) return std::nullopt;
    plain += cell.substr(group, 3);
  }
  plain += cell.substr(end);
  return plain.find(mark) == std::string::npos && number_in(plain) ? std::optional(plain)
                                                                   : std::nullopt;
}

/// Point, comma, apostrophes, and blanks that may or may not break
constexpr std::array<std::string_view, 7> grouping_marks{".", ",",      "'",     "\u2019",
                                                         " ", "\u00a0", "\u202f"};

}  // namespace

Cells cells_of(std::string_view line, char separator) {
  Cells cells(1);
  for (std::size_t k = 0; k < line.size(); ++k) {
    const bool is_quoted = line[k] == '"' && trim(cells.back()).empty();
    if (const std::size_t end = is_quoted ? closing_mark(line, k) : std::string_view::npos;
        end != std::string_view::npos) {
      // Two marks in a row stand for one.
      for (++k; k < end; k += line[k] == '"' ? 2 : 1) cells.back() += line[k];
    } else if (!separates(line[k], separator)) {
      cells.back() += line[k];
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = trim(cell);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

void join_quoted_lines(std::vector<std::string_view>& lines, char separator) {
  constexpr std::size_t most_lines_in_cell = 100;
  for (std::size_t first = 0; first < lines.size(); ++first) {
    if (lines[first].find('"') == std::string_view::npos) continue;
    const char* const begin = lines[first].data();
    std::size_t last = first;
    for (std::size_t start = 0;
         (start = open_quotation(lines[first], separator)) != std::string_view::npos;) {
      const std::string_view limit = lines[std::min(last + most_lines_in_cell, lines.size() - 1)];
      const std::string_view text(begin, limit.data() + limit.size() - begin);
      const std::size_t end = closing_mark(text, start);
      if (end == std::string_view::npos ||
          (end + 1 < text.size() && !separates(text[end + 1], separator) && text[end + 1] != '\n' &&
           text[end + 1] != '\r'))
        break;
      while (lines[first].size() <= end) {
        ++last;
        lines[first] = text.substr(0, lines[last].data() + lines[last].size() - begin);
        lines[last] = lines[last].substr(lines[last].size());
      }
    }
  }
}

std::optional<double> number_in(std::string cell) {
  std::replace(cell.begin(), cell.end(), ',', '.');
  // The minus sign of typesetting
  if (cell.compare(0, 3, "\u2212") == 0) cell.replace(0, 3, "-");
  return parse_number(cell);
}

bool is_numeric(const std::string& cell) {
  return number_in(cell) ||
         std::any_of(grouping_marks.begin(), grouping_marks.end(),
                     [&](std::string_view mark) { return ungrouped(cell, mark).has_value(); });
}

std::size_t count_numbers(const Cells& cells) {
  return std::count_if(cells.begin(), cells.end(), is_numeric);
}

bool is_missing_value(const std::string& cell) {
  static const std::set<std::string> words{"",     "-",    "--",       "nan",       "na",   "n/a",
                                           "null", "none", "#n/a",     "#na",       "#nv",  "#n/d",
                                           "#n/b", "#i/t", "#saknas!", "#puuttuu!", "#n/d!"};
  return words.count(folded(cell)) > 0;
}

std::optional<double> NumberReader::read(const std::string& cell, std::size_t line) {
  std::string plain = cell;
  if (grouping_ != 0) plain = ungrouped(cell, {&grouping_, 1}).value_or(cell);
  std::optional<double> value = number_in(plain);
  for (const auto* mark = grouping_marks.begin(); !value && mark != grouping_marks.end(); ++mark)
    if (const std::optional<std::string> joined = ungrouped(cell, *mark)) {
      value = number_in(plain = *joined);
      if (*mark == "." || *mark == ",") found_grouping_ = mark->front();
    }
  if (!value) return std::nullopt;

  // Even where the grouping is known, its mark may turn up in a place that does not fit it.
  const bool has_point = plain.find('.') != std::string::npos || grouping_ == ',';
  if (has_point && point_line_ == 0) point_line_ = line;
  const std::size_t comma = plain.find(',');
  if (comma == std::string::npos) return value;
  if (comma_line_ == 0) std::tie(comma_line_, example_) = std::pair(line, cell);
  const std::size_t first = plain.find_first_not_of("+-");
  if (grouping_ == '.' || plain.size() != comma + 4 || comma - first > 3 || plain[first] == '0')
    is_surely_decimal_ = true;
  return value;
}

void NumberReader::check(const std::string& name) const {
  if (comma_line_ == 0 && grouping_ == '.' && point_line_ > 0)
    throw InputError(fmt::format("{}:{}: a point is ambiguous here, as others group thousands",
                                 name, point_line_));
  if (comma_line_ == 0 || (point_line_ == 0 && is_surely_decimal_)) return;
  throw InputError(fmt::format(
      "{}:{}: '{}' is ambiguous{}; write all numbers with one decimal mark and without thousands "
      "separators",
      name, comma_line_, printable(example_),
      point_line_ == 0 ? ", as the comma could group thousands"
                       : fmt::format(", as line {} has a decimal point", point_line_)));
}

}  // namespace spoc
