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
    if (named && named->is_of_shape())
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

std::vector<SensorReading> readings_of(const PointTable& rows, const ProblemSettings& problem) {
  const int sigma_column = rows.table.column("sigma");
  const int name_column = rows.table.column("name");
  std::map<Point, std::size_t> numbers;
  std::vector<SensorReading> readings(rows.n_rows());
  for (std::size_t row = 0; row < readings.size(); ++row) {
    SensorReading& reading = readings[row];
    reading.line = rows.table.lines[row];
    reading.place = rows.place(row);
    const std::size_t number = numbers.try_emplace(reading.place, numbers.size() + 1).first->second;
    reading.name = rows.table.text(name_column, row);
    if (reading.name.empty()) reading.name = fmt::format("S{}", number);
    if (rows.time_column >= 0) reading.time = time_of_row(rows, row, problem.time);
    reading.quantity = quantity_of_row(rows, row, problem);
    if (!rows.number_if_any(rows.value_column, row)) continue;
    reading.value = rows.number(rows.value_column, row);
    if (sigma_column >= 0) reading.sigma = rows.number(sigma_column, row);
    if (!(reading.sigma > 1e-150)) throw InputError(rows.origin(row) + ": sigma must be > 0");
  }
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

Remarks read_sensors(const Communicator& comm, const Parameter& key, ProblemSettings& problem) {
  std::vector<std::string> reserved{"sigma", "name"};
  if (problem.structure.is_active) reserved.emplace_back("field");
  try {
    PointTable rows(comm, problem.sensor_file, "sensor table", problem.mesh.dimension);
    rows.require_places();
    rows.require_rows();
    rows.choose_values(rows.table.column("value") >= 0 ? "value" : "", problem.time, reserved);
    problem.sensors = readings_of(rows, problem);
    problem.sensors_have_sigma = rows.table.column("sigma") >= 0;
    Remarks remarks = rows.remarks(reserved, true);
    if (rows.time_column < 0 && !problem.time.is_steady()) {
      problem.sensors = at_all_steps(problem.sensors, problem);
      remarks.note(
          fmt::format("the sensors have no column t, so each value holds at the end of {} step",
                      problem.observes_final_time_only ? "the last" : "every"));
    }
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
