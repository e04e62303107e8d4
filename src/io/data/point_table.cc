#include "spoc/io/data/point_table.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::count(names.begin(), names.end(), name) > 0;
}

}  // namespace

PointTable::PointTable(const Communicator& comm, std::string path, const std::string& kind,
                       int dimension)
    : table(Table::read(comm, path, kind)), path_(std::move(path)), dimension_(dimension) {
  const auto only_column = [&](const std::vector<std::string>& spellings) {
    int found = -1;
    for (int c = 0; c < static_cast<int>(table.names.size()); ++c)
      if (contains(spellings, table.names[c]) && std::exchange(found, c) >= 0)
        throw InputError(fmt::format("{}: the header is ambiguous: two columns stand for '{}'",
                                     path_, table.names[c]));
    return found;
  };
  for (int d = 0; d < 3; ++d) {
    coordinates_[d] = only_column({std::string(1, "xyz"[d]), fmt::format("points:{}", d)});
    if (table.names.empty() && d < std::min<int>(dimension, static_cast<int>(table.columns.size())))
      coordinates_[d] = d;
    if (d < dimension && coordinates_[d] < 0)
      throw InputError(fmt::format("{}: the {} has no column {}", path_,
                                   table.names.empty() ? "table" : "header", "xyz"[d]));
  }
  // Beside a column "time", a T is a temperature.
  time_column = only_column({"time"});
  if (time_column < 0) time_column = table.column("t");
}

bool PointTable::has_role(int column) const {
  return column == time_column || column == value_column ||
         std::count(coordinates_.begin(), coordinates_.end(), column) > 0;
}

void PointTable::choose_values(const std::string& name, const std::vector<std::string>& reserved) {
  if (table.names.empty()) {
    if (static_cast<int>(table.columns.size()) != dimension_ + 1 || !name.empty())
      throw InputError(
          fmt::format("{}: without a header, the {} columns are ambiguous; add one that names x, "
                      "y[, z][, t] and the values",
                      path_, table.columns.size()));
    value_column = dimension_;
    return;
  }
  const std::string wanted = folded(name.substr(0, name.find_first_of("[(")));
  const auto n_wanted =
      wanted.empty() ? 0 : std::count(table.names.begin(), table.names.end(), wanted);
  if (n_wanted > 1 ||
      (wanted.empty() && std::count(table.names.begin(), table.names.end(), "t") > 1))
    throw InputError(fmt::format("{}: the header is ambiguous: two columns stand for '{}'", path_,
                                 wanted.empty() ? "t" : printable(wanted)));
  std::vector<std::string> others;
  int other = -1;
  for (int c = 0; c < static_cast<int>(table.names.size()); ++c) {
    if (has_role(c) || table.names[c].empty() || contains(reserved, table.names[c]) ||
        !table.has_numbers(c))
      continue;
    others.push_back(printable(table.names[c]));
    other = c;
  }
  // A lone T beside the coordinates is a temperature too.
  if (others.empty() && table.column("t") == time_column) other = time_column;
  value_column = !wanted.empty() ? table.column(wanted) : others.size() > 1 ? -1 : other;
  if (value_column < 0)
    throw InputError(fmt::format(
        "{}: {}; {}. The value columns are: {}", path_,
        wanted.empty() ? "the value column is ambiguous"
                       : "there is no column '" + printable(wanted) + "'",
        reserved.empty() ? "name it as in file(path, column)" : "call it 'value' in the header",
        others.empty() ? "none" : join(others)));
  if (value_column == time_column) time_column = -1;
}

std::vector<std::string> PointTable::notes(const std::vector<std::string>& used, bool all) const {
  std::vector<std::string> names;
  for (int c = 0; c < static_cast<int>(table.names.size()); ++c)
    if (!has_role(c) && !table.names[c].empty() && !contains(used, table.names[c]) &&
        (all || !table.has_numbers(c)))
      names.push_back("'" + printable(table.names[c]) + "'");
  if (names.empty()) return {};
  return {fmt::format("in {}, these columns {}are passed over: {}", printable(path_),
                      all ? "" : "hold no numbers and ", join(names))};
}

std::string PointTable::origin(std::size_t row) const {
  return fmt::format("{}:{}", printable(path_), table.lines[row]);
}

double PointTable::number(int column, std::size_t row) const {
  const double value = table.columns[column][row];
  if (!std::isfinite(value))
    throw InputError(fmt::format("{}: the table has a gap: column {} holds no finite number",
                                 origin(row), column + 1));
  return value;
}

std::optional<double> PointTable::number_if_any(int column, std::size_t row) const {
  if (column < 0) return std::nullopt;
  const double value = table.columns[column][row];
  if (!std::isnan(value)) return value;
  const std::string text = table.text(column, row);
  if (!contains({"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}, folded(text)))
    throw InputError(
        fmt::format("{}: '{}' in column {} is no number; leave the cell empty if there is none",
                    origin(row), printable(text), column + 1));
  return std::nullopt;
}

Point PointTable::place(std::size_t row) const {
  Point point{};
  for (int d = 0; d < 3; ++d) {
    const int column = coordinates_[d];
    if (d < dimension_)
      point[d] = number(column, row);
    else if (column >= 0 && table.has_numbers(column) &&
             number(column, row) != table.columns[column][0])
      throw InputError(fmt::format("{}: {} varies, but Mesh/Dimension is {}", origin(row), "xyz"[d],
                                   dimension_));
  }
  return point;
}

}  // namespace spoc
