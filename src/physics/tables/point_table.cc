#include "spoc/physics/tables/point_table.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include <fmt/format.h>

#include "spoc/base/config/unit_symbols.h"
#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/physics/tables/column_units.h"

namespace spoc {
namespace {

bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::count(names.begin(), names.end(), name) > 0;
}

/// Such a column numbers the rows, or is one that ParaView adds.
bool is_bookkeeping(const Heading& heading) {
  return contains({"nr", "nr.", "no", "no.", "#", "id", "index", "number", "row", "node", "sensor",
                   "channel", "point", "point id", "row id", "points_magnitude",
                   "vtkvalidpointmask", "vtkoriginalpointids"},
                  heading.name);
}

bool is_time_unit(const std::string& unit) {
  const std::optional<Unit> known = Unit::parse(folded(unit));
  return known && known->is_like(Unit::of(Unit::time));
}

}  // namespace

PointTable::PointTable(const Communicator& comm, std::string path, const std::string& kind,
                       const ProblemSettings& problem)
    : table(Table::read(comm, path, kind)),
      path_(std::move(path)),
      dimension_(problem.mesh.dimension) {
  convert_columns(problem.units, table);
  for (int d = 0; d < 3; ++d) {
    coordinates_[d] = only_column(std::string(1, "xyz"[d]));
    if (table.headings.empty() &&
        d < std::min<int>(dimension_, static_cast<int>(table.columns.size())))
      coordinates_[d] = d;
  }
  // Beside a column "time" or "t", a T is a temperature.
  time_column = only_column("time");
  for (int c = 0; c < static_cast<int>(table.headings.size()) && time_column < 0; ++c)
    if (table.headings[c].name == "t" && !may_be_temperature(c)) time_column = c;
  if (time_column < 0) time_column = only_column("t");
}

int PointTable::only_column(const std::string& name) const {
  int found = -1;
  for (int c = 0; c < static_cast<int>(table.headings.size()); ++c)
    if (table.headings[c].name == name && std::exchange(found, c) >= 0)
      throw InputError(fmt::format("{}: the header is ambiguous: two columns stand for '{}'", path_,
                                   printable(name)));
  return found;
}

void PointTable::require_rows() const {
  if (n_rows() == 0) throw InputError(path_ + ": there is no row of numbers below the header");
}

void PointTable::require_places() const {
  for (int d = 0; d < dimension_; ++d)
    if (coordinates_[d] < 0)
      throw InputError(fmt::format("{}: the {} has no column {}", path_,
                                   table.headings.empty() ? "table" : "header", "xyz"[d]));
}

bool PointTable::has_role(int column) const {
  return column == time_column || column == value_column ||
         std::count(coordinates_.begin(), coordinates_.end(), column) > 0;
}

bool PointTable::may_be_temperature(int column) const {
  const Heading& heading = table.headings[column];
  return heading.name == "t" && !is_time_unit(heading.unit) &&
         (heading.spelling == "T" || !heading.unit.empty());
}

// In a series, many rows share a time, or many times a place.
bool PointTable::fits_time(int column, const TimeSettings& time) const {
  const std::vector<double>& values = table.columns[column];
  if (!table.headings[column].unit.empty()) return false;
  if (time.is_steady())
    return std::all_of(values.begin(), values.end(), [](double t) { return t == 0; });
  std::set<Point> places;
  for (std::size_t row = 0; row < n_rows(); ++row)
    places.insert(has_places() ? place(row) : Point{});
  return places.size() < n_rows() || std::all_of(values.begin(), values.end(), [&](double t) {
           return t >= 0 && t <= time.end_time;
         });
}

void PointTable::settle_time_column(const TimeSettings& time) {
  if (time_column < 0 || !may_be_temperature(time_column)) return;
  if (!fits_time(time_column, time))
    time_column = -1;
  else if (!time.is_steady())
    table.remarks.warn(
        fmt::format("in {}, the column T is taken as the time; call it 't' or 'time' if it is, and "
                    "otherwise something else",
                    printable(path_)));
}

std::vector<int> PointTable::spare_columns(const std::vector<std::string>& reserved) const {
  std::vector<int> spare;
  for (int c = 0; c < static_cast<int>(table.headings.size()); ++c)
    if (const std::string& name = table.headings[c].name;
        !has_role(c) && !name.empty() && !contains(reserved, name) && table.has_numbers(c))
      spare.push_back(c);
  return spare;
}

void PointTable::reject_values(const std::string& fault,
                               const std::vector<std::string>& reserved) const {
  std::vector<std::string> names;
  for (const int c : spare_columns(reserved)) names.push_back(table.headings[c].name);
  if (time_column >= 0 && may_be_temperature(time_column)) names.emplace_back("T");
  throw InputError(fmt::format(
      "{}: {}; {}. The value columns are: {}", path_, fault,
      reserved.empty() ? "name it as in file(path, column)" : "call it 'value' in the header",
      names.empty() ? "none" : first_few(names, 20)));
}

void PointTable::guess_values(const TimeSettings& time, const std::vector<std::string>& reserved) {
  const std::vector<int> spare = spare_columns(reserved);
  std::vector<int> likely;
  std::copy_if(spare.begin(), spare.end(), std::back_inserter(likely),
               [&](int c) { return !is_bookkeeping(table.headings[c]); });
  // A lone t beside the coordinates is a temperature too.
  const bool has_t = time_column >= 0 && table.headings[time_column].name == "t" && has_places() &&
                     !is_time_unit(table.headings[time_column].unit);
  if (has_t &&
      (likely.empty() || (may_be_temperature(time_column) && !fits_time(time_column, time))))
    likely.push_back(time_column);
  if (likely.empty()) likely = spare;
  if (likely.size() != 1) reject_values("the value column is ambiguous", reserved);
  value_column = likely[0];
  if (value_column == time_column) time_column = -1;
  if (const Heading& heading = table.headings[value_column];
      heading.name != "value" && (heading.name == "t" || spare.size() > 1 || !reserved.empty()))
    table.remarks.note(fmt::format("in {}, the column '{}' is taken as the values",
                                   printable(path_), printable(heading.spelling)));
}

void PointTable::choose_values(const std::string& name, const TimeSettings& time,
                               const std::vector<std::string>& reserved) {
  if (table.headings.empty()) {
    if (static_cast<int>(table.columns.size()) != dimension_ + 1 || !name.empty())
      throw InputError(
          fmt::format("{}: without a header, the {} columns are ambiguous; add one that names x, "
                      "y[, z][, t] and the values",
                      path_, table.columns.size()));
    value_column = dimension_;
    return;
  }
  const std::string wanted = folded(name.substr(0, name.find_first_of("[(")));
  if (wanted.empty()) {
    guess_values(time, reserved);
  } else {
    // Of t and T, the other one is the time.
    const std::vector<int> spare = spare_columns({});
    const auto other = std::find_if(spare.begin(), spare.end(),
                                    [&](int c) { return table.headings[c].name == "t"; });
    value_column = wanted == "t" && other != spare.end() && may_be_temperature(*other)
                       ? *other
                       : only_column(wanted);
    if (value_column < 0) reject_values("there is no column '" + printable(wanted) + "'", reserved);
    if (value_column == time_column) time_column = -1;
  }
  settle_time_column(time);
}

Remarks PointTable::remarks(const std::vector<std::string>& used, bool names_all) const {
  Remarks result = table.remarks;
  if (table.headings.empty())
    result.note(fmt::format("{} has no header, so its columns are taken as {}{}", printable(path_),
                            std::string("x, y, z").substr(0, 3 * dimension_ - 2),
                            value_column >= 0 ? " and the value" : ""));
  std::vector<Heading> in_use;
  std::vector<std::string> passed;
  for (int c = 0; c < static_cast<int>(table.headings.size()); ++c) {
    const Heading& heading = table.headings[c];
    if (has_role(c) || contains(used, heading.name))
      in_use.push_back(heading);
    else if (heading.name.empty() ? names_all && c > 0 && table.has_numbers(c)
                                  : names_all || !table.has_numbers(c))
      passed.push_back(heading.name.empty() ? fmt::format("number {}", c + 1)
                                            : "'" + heading.name + "'");
  }
  remark_on_units(in_use, path_, result);
  if (!passed.empty())
    result.note(fmt::format("in {}, these columns {}are passed over: {}", printable(path_),
                            names_all ? "" : "hold no numbers and ", first_few(passed, 20)));
  return result;
}

std::string PointTable::origin(std::size_t row) const {
  return fmt::format("{}:{}", printable(path_), table.lines[row]);
}

double PointTable::number(int column, std::size_t row) const {
  const double value = table.columns[column][row];
  if (!std::isfinite(value)) {
    const std::string text = table.text(column, row);
    throw InputError(fmt::format("{}: the table has a gap: column {} holds no finite number{}",
                                 origin(row), column + 1,
                                 text.empty() ? "" : ", but '" + printable(text) + "'"));
  }
  return value;
}

std::optional<double> PointTable::number_if_any(int column, std::size_t row) const {
  if (column < 0) return std::nullopt;
  const double value = table.columns[column][row];
  if (!std::isnan(value)) return value;
  const std::string text = table.text(column, row);
  if (!is_missing_value(text))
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
