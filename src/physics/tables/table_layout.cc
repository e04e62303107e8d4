#include "spoc/physics/tables/table_layout.h"

#include <algorithm>
#include <regex>

#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr std::size_t most_lines_above = 1000;

bool is_marked(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  return first != std::string_view::npos && (line[first] == '#' || line[first] == '%');
}

std::string_view without_mark(std::string_view line) {
  return line.substr(std::min(line.size(), line.find_first_not_of("#% ")));
}

std::string unit_in(const std::string& cell) {
  const std::size_t start = cell.find_first_of("[(");
  return start == std::string::npos
             ? ""
             : trim(cell.substr(start + 1, cell.find_last_of("])") - start - 1));
}

std::vector<Heading> headings_of(std::string_view line, char separator) {
  std::vector<Heading> headings;
  for (const std::string& cell : cells_of(without_mark(line), separator)) {
    const std::size_t unit = cell.find_first_of("[(");
    if (unit == 0 && separator == ' ') {
      if (!headings.empty()) headings.back().unit = unit_in(cell);
      continue;
    }
    const std::string spelling = trim(cell.substr(0, unit));
    std::string name = folded(spelling);
    for (const char axis : {'0', '1', '2'})
      if (name == std::string("points:") + axis || name == std::string("points_") + axis)
        name = "xyz"[axis - '0'];
    headings.push_back(
        {name, spelling, unit_in(cell), unit != std::string::npos && cell[unit] == '('});
  }
  return headings;
}

std::size_t position_of(const std::vector<Heading>& headings,
                        const std::vector<std::string>& names) {
  const auto is_wanted = [&](const Heading& heading) {
    return std::count(names.begin(), names.end(), heading.name) > 0;
  };
  return std::find_if(headings.begin(), headings.end(), is_wanted) - headings.begin();
}

/// Whether this separator gives a header with an x among others, and a number below that.
bool splits_header(const std::vector<std::string_view>& lines, char separator) {
  constexpr std::size_t lines_to_try = 20;
  for (std::size_t k = 0; k < std::min(lines.size(), most_lines_above); ++k) {
    if (lines[k].find(separator) == std::string_view::npos || is_marked(lines[k])) continue;
    const std::vector<Heading> headings = headings_of(lines[k], separator);
    const std::size_t x = position_of(headings, {"x"});
    for (std::size_t below = k + 1;
         x < headings.size() && below < std::min(lines.size(), k + lines_to_try); ++below)
      if (const Cells row = cells_of(lines[below], separator);
          row.size() > std::max<std::size_t>(x, 1) && is_numeric(row[x]))
        return true;
  }
  return false;
}

/// The header's, or else the one that gives most rows with two numbers or more, and no fragments
/// such as "5 0" in them.
char find_separator(const std::vector<std::string_view>& lines, bool has_coordinates) {
  for (const char separator : {';', '\t', '|', ','})
    if (has_coordinates && splits_header(lines, separator)) return separator;
  char best = ',';
  std::ptrdiff_t best_score = 0;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    std::ptrdiff_t score = 0;
    for (std::size_t k = 0; k < lines.size(); k += 1 + lines.size() / 200) {
      const Cells cells = is_marked(lines[k]) ? Cells() : cells_of(lines[k], separator);
      const std::size_t numbers = count_numbers(cells);
      if (numbers >= 2) score += numbers == cells.size() ? 2 : 1;
    }
    if (score > best_score) std::tie(best, best_score) = std::pair(separator, score);
  }
  return best;
}

}  // namespace

TableLayout::TableLayout(std::vector<std::string_view> text_lines, bool has_coordinates)
    : lines(std::move(text_lines)),
      separator(find_separator(lines, has_coordinates)),
      has_coordinates_(has_coordinates) {
  join_quoted_lines(lines, separator);
  for (std::size_t k = lines.size(); k > 0 && count_numbers(last_row_) < 2; --k)
    if (Cells row = cells(k - 1); count_numbers(row) > count_numbers(last_row_))
      last_row_ = std::move(row);
  find_header();
  // A series in time, or a curve of the state
  for (std::vector<std::string> keys : {std::vector<std::string>{"t", "time"}, {"state"}}) {
    if (header_line) break;
    keys_ = std::move(keys);
    find_header();
  }
  if (header_line) {
    headings = headings_of(lines[*header_line], separator);
    key_column_ = position_of(headings, keys_);
  }
  find_first_row();
}

// The header is the first line in which some separator gives such a name. Of several separators,
// the one that gives most names counts.
TableLayout::TableLayout(std::vector<std::string_view> text_lines, std::vector<std::string> names)
    : lines(std::move(text_lines)), has_coordinates_(true), keys_(std::move(names)) {
  for (std::size_t k = 0; !header_line && k < std::min(lines.size(), most_lines_above); ++k) {
    std::ptrdiff_t most = 0;
    for (const char tried : {';', '\t', '|', ',', ' '}) {
      std::vector<Heading> words = headings_of(lines[k], tried);
      const auto count = std::count_if(words.begin(), words.end(), [&](const Heading& word) {
        return std::count(keys_.begin(), keys_.end(), word.name) > 0;
      });
      // A title may well have such a word among others.
      const bool is_prose = tried == ' ' && count < static_cast<std::ptrdiff_t>(words.size());
      if (is_marked(lines[k]) || is_prose || count <= most) continue;
      std::tie(most, separator, header_line) = std::tuple(count, tried, k);
      headings = std::move(words);
    }
  }
  if (!header_line) return;
  join_quoted_lines(lines, separator);
  key_column_ = headings.size() - 1;
  first_row = *header_line + 1;
  while (first_row < lines.size() && count_numbers(cells(first_row)) == 0 &&
         lines[first_row].find_first_of("0123456789") == std::string_view::npos)
    read_units(cells(first_row++));
}

Cells TableLayout::cells(std::size_t line) const {
  Cells row = cells_of(lines[line], separator);
  if (is_marked(lines[line]) && !(header_line && line > *header_line && has_marked_name(row)))
    row.clear();
  return row;
}

// "#2 centre" is a name and "#N/A" a value. A blank after the mark makes a comment.
bool TableLayout::has_marked_name(const Cells& row) const {
  if (key_column_ == 0 || row.size() <= key_column_ || !is_numeric(row[key_column_])) return false;
  const std::string& first = row[0];
  if (is_missing_value(first) || first.back() == '!') return true;
  const bool is_label = headings[0].name == "name" || headings[0].name == "group" ||
                        last_row_.empty() || !is_numeric(last_row_[0]);
  return is_label && (first.size() > 1 ? first[1] != ' ' && first[1] != '\t' : separator != ' ');
}

/// It is mostly numbers, or has the shape of the last row.
bool TableLayout::is_data(const Cells& row) const {
  const std::size_t numbers = count_numbers(row);
  return numbers >= 2 && (2 * numbers >= row.size() - std::count(row.begin(), row.end(), "") ||
                          (row.size() == last_row_.size() && numbers == count_numbers(last_row_)));
}

bool TableLayout::is_header(std::size_t line) const {
  const std::vector<Heading> words = headings_of(lines[line], separator);
  return has_coordinates_ && (words.size() >= 2 || last_row_.size() < 2) &&
         position_of(words, keys_) < words.size();
}

bool TableLayout::looks_like_row(std::size_t line) const {
  const Cells row = cells_of(without_mark(lines[line]), separator);
  const std::size_t numbers = count_numbers(row);
  if (numbers == 0 || line == header_line) return false;
  if (header_line && line > *header_line)
    return row.size() > key_column_ && row.size() <= headings.size() &&
           is_numeric(row[key_column_]) && (separator != ' ' || row.size() == headings.size());
  const std::size_t least = header_line || is_marked(lines[line]) ? count_numbers(last_row_) : 1;
  return row.size() == last_row_.size()
             ? numbers >= least
             : !header_line && !is_marked(lines[line]) && numbers == row.size();
}

// A comment serves only if there is no other header, and it has a name for each column.
void TableLayout::find_header() {
  for (std::size_t k = 0; k < std::min(lines.size(), most_lines_above); ++k) {
    if (!is_header(k)) continue;
    const std::vector<Heading> words = headings_of(lines[k], separator);
    const bool fits =
        words.size() == last_row_.size() || (separator != ' ' && words.size() > last_row_.size());
    // A title may well speak of the time.
    if (!is_marked(lines[k]) && (keys_[0] == "x" || (fits && count_numbers(cells(k)) == 0))) {
      header_line = k;
      return;
    }
    if (is_marked(lines[k]) && fits && (keys_[0] == "x" || words.size() == 2) &&
        (!header_line || words[0].name == "x"))
      header_line = k;
  }
}

void TableLayout::read_units(const Cells& row) {
  for (std::size_t c = 0; c < std::min(row.size(), headings.size()); ++c)
    if (headings[c].unit.empty() && !is_numeric(row[c]))
      headings[c].unit = row[c].find_first_of("[(") == 0 ? unit_in(row[c]) : row[c];
}

// Below a header, all is data but a row of units, or of words without any digit.
void TableLayout::find_first_row() {
  static const std::regex unit(R"([\[(]?(n|u|µ|μ|m|c|k)?(m|s)[\])]?|[\[(]?(in|ft|min|h)[\])]?)");
  const auto has_digit = [](const std::string& cell) {
    return cell.find_first_of("0123456789") != std::string::npos;
  };
  for (first_row = header_line ? *header_line + 1 : 0; first_row < lines.size(); ++first_row) {
    const Cells row = cells(first_row);
    if (!header_line && is_data(row)) return;
    if (!header_line || row.empty()) continue;
    const std::string key = key_column_ < row.size() ? row[key_column_] : "";
    if (key.size() < 8 && std::regex_match(key, unit))
      read_units(row);
    else if (has_digit(key) || count_numbers(row) > 0)
      return;
  }
}

}  // namespace spoc
