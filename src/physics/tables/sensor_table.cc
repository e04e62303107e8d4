#include "spoc/physics/tables/sensor_table.h"

#include <cmath>
#include <map>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/physics/tables/point_table.h"

namespace spoc {
namespace {

double time_of_row(const PointTable& rows, std::size_t row, const TimeSettings& time) {
  const double t = rows.number(rows.time_column, row);
  if (time.is_steady() && t != rows.number(rows.time_column, 0))
    throw InputError(rows.origin(row) + ": the readings are a time series, but Time/Steps is 0");
  const double rounding = 1e-5 * time.end_time;
  if (!time.is_steady() && (t < -rounding || t > time.end_time + rounding))
    throw InputError(
        fmt::format("{}: the reading at t = {:g} lies outside the run, which goes from 0 to {:g}",
                    rows.origin(row), t, time.end_time));
  return t;
}

/// That of the column field, or else Objective/Field.
Quantity quantity_of_row(const PointTable& rows, std::size_t row, const ProblemSettings& problem) {
  const int column = rows.table.column("field");
  const std::string text = rows.table.text(column, row);
  const std::optional<Quantity> named =
      Quantity::named(text, problem.mesh.dimension, problem.mesh.is_axisymmetric);
  if (!problem.structure.is_active) {
    if (named && mentions(folded(text), "displacement"))
      throw InputError(rows.origin(row) +
                       ": a sensor of displacement needs a subsection Structure");
    return {};
  }
  const std::optional<Quantity> quantity = text.empty() ? problem.structure.observed : named;
  if (!quantity || !quantity->is_readable())
    throw InputError(fmt::format(
        "{}: a sensor cannot read '{}'; a column field takes state, normal displacement, or one "
        "component such as y displacement",
        rows.origin(row), text.empty() ? quantity->name() : printable(text)));
  return *quantity;
}

/// A row without a case belongs to all.
bool is_for_case(const PointTable& rows, std::size_t row, const SensorTableUse& use) {
  const std::string name = rows.table.text(rows.table.column("case"), row);
  if (name.empty() || use.has_candidates) return true;
  if (use.own_case) return folded(name) == folded(*use.own_case);
  const auto is_named = [&](const std::string& known) { return folded(known) == folded(name); };
  if (!use.cases.empty() && std::none_of(use.cases.begin(), use.cases.end(), is_named))
    throw InputError(fmt::format("{}: there is no case '{}'; the cases are: {}", rows.origin(row),
                                 printable(name), first_few(use.cases)));
  return true;
}

/// Rows of one name, place and quantity are one candidate.
void number_candidates(std::vector<SensorReading>& readings) {
  std::map<std::tuple<std::string, Point, Quantity>, int> numbers;
  for (SensorReading& one : readings)
    one.candidate =
        numbers.try_emplace({one.name, one.place, one.quantity}, numbers.size()).first->second;
}

std::vector<SensorReading> readings_of(const PointTable& rows, const SensorTableUse& use,
                                       const ProblemSettings& problem) {
  const int sigma_column = rows.table.column("sigma");
  const int name_column = rows.table.column("name");
  std::map<Point, std::size_t> numbers;
  std::vector<SensorReading> readings;
  for (std::size_t row = 0; row < rows.n_rows(); ++row) {
    if (!is_for_case(rows, row, use)) continue;
    SensorReading& reading = readings.emplace_back();
    reading.line = rows.table.lines[row];
    reading.place = rows.place(row);
    const std::size_t number = numbers.try_emplace(reading.place, numbers.size() + 1).first->second;
    reading.name = rows.table.text(name_column, row);
    if (reading.name.empty()) reading.name = fmt::format("S{}", number);
    if (rows.time_column >= 0) reading.time = time_of_row(rows, row, problem.time);
    reading.quantity = quantity_of_row(rows, row, problem);
    if (!use.has_candidates && rows.number_if_any(rows.value_column, row))
      reading.value = rows.number(rows.value_column, row);
    if (!reading.value && !use.has_candidates) {
      const double given = sigma_column >= 0 ? rows.table.columns[sigma_column][row] : 1;
      reading.sigma = given > 1e-150 && std::isfinite(given) ? given : 1;
      continue;
    }
    if (sigma_column >= 0) reading.sigma = rows.number(sigma_column, row);
    if (!(reading.sigma > 1e-150)) throw InputError(rows.origin(row) + ": sigma must be > 0");
  }
  if (use.has_candidates) number_candidates(readings);
  return readings;
}

/// Readings without a time hold at the end of each step that is observed.
std::vector<SensorReading> at_all_steps(const std::vector<SensorReading>& readings,
                                        const ProblemSettings& problem) {
  std::vector<SensorReading> repeated;
  for (int step = 0; step < problem.time.steps; ++step)
    for (const SensorReading& reading : readings)
      if (!problem.observes_final_time_only || step + 1 == problem.time.steps)
        repeated.emplace_back(reading).time = problem.time.end_of(step);
  return repeated;
}

}  // namespace

Remarks read_sensors(const Communicator& comm, const Parameter& key, const SensorTableUse& use,
                     ProblemSettings& problem) {
  std::vector<std::string> reserved{"sigma", "name"};
  if (problem.structure.is_active) reserved.emplace_back("field");
  const bool has_cases = !use.has_candidates && (use.own_case || !use.cases.empty());
  if (has_cases) reserved.emplace_back("case");
  try {
    PointTable rows(comm, key.text, "sensor table", problem);
    rows.require_places();
    rows.require_rows();
    const bool has_values = rows.table.column("value") >= 0;
    if (has_values || (!use.has_candidates && (use.needs_values || !rows.lacks_values(reserved))))
      rows.choose_values(has_values ? "value" : "", problem.time, reserved);
    else
      rows.settle_time_column(problem.time);
    std::vector<SensorReading> readings = readings_of(rows, use, problem);
    if (!use.has_candidates) problem.sensors_have_sigma = rows.table.column("sigma") >= 0;
    if (use.own_case && has_cases && rows.table.column("case") >= 0) {
      if (readings.empty()) throw InputError("the table has no row for this case");
      problem.sensors_of_case = std::hash<std::string>()(*use.own_case) % (1U << 30U) + 1;
    }
    Remarks remarks = rows.remarks(reserved, true);
    if (rows.time_column < 0 && !problem.time.is_steady()) {
      readings = at_all_steps(readings, problem);
      remarks.note(
          fmt::format("the sensors have no column t, so each value holds at the end of {} step",
                      problem.observes_final_time_only ? "the last" : "every"));
    }
    problem.sensors.insert(problem.sensors.end(), readings.begin(), readings.end());
    problem.n_shape_sensors =
        std::count_if(problem.sensors.begin(), problem.sensors.end(),
                      [](const SensorReading& sensor) { return sensor.quantity.is_of_shape(); });
    if (problem.n_shape_sensors > 0 && rows.table.column("field") < 0)
      remarks.note("the sensors have no column field, so they read the " +
                   problem.structure.observed.name());
    return remarks;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}: {}", key.place, key.path, error.what()));
  }
}

}  // namespace spoc
