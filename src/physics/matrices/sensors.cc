#include "spoc/physics/matrices/sensors.h"

#include <map>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/physics/matrices/field_values.h"

namespace spoc {
namespace {

TimedReading timed(const SensorReading& sensor, LocalIndex row, const TimeSettings& time) {
  // The objective's factor tau is undone.
  const double weight = sensor.value ? 1 / (sensor.sigma * sensor.sigma * time.step_length()) : 0;
  if (time.is_steady()) return {row, 0, 1, weight};
  if (time.has_two_stages) {
    // Along the line through the two stages of its step, on which that step's end lies too
    const double position = sensor.time / time.end_time * time.steps;
    const int step = std::clamp(static_cast<int>(std::ceil(position)) - 1, 0, time.steps - 1);
    return {row, 2 * step + 1, (position - step - two_stages::gamma) / (1 - 2 * two_stages::gamma),
            weight};
  }
  const double position = sensor.time / time.step_length();
  const int step = std::clamp(static_cast<int>(std::ceil(position)) - 1, 0, time.steps - 1);
  return {row, step, std::clamp(position - step, 0.0, 1.0), weight};
}

}  // namespace

PlacedSensors::PlacedSensors(const ProblemSettings& settings, const MeshLevel& mesh,
                             bool is_of_shape)
    : settings_(settings), mesh_(mesh) {
  std::map<Point, std::size_t> numbers;
  std::vector<Point> places;
  for (const SensorReading& sensor : settings.sensors)
    if (sensor.quantity.is_of_shape() == is_of_shape &&
        numbers.try_emplace(sensor.place, places.size()).second)
      places.push_back(sensor.place);
  const std::vector<Location> found =
      locate(mesh, places, settings.mesh.geometry == Geometry::file);

  std::vector<LocalIndex> row_of(places.size(), -1);
  LocalIndex n_rows = 0;
  for (std::size_t k = 0; k < places.size(); ++k)
    if (found[k].cell >= 0) row_of[k] = n_rows++;
  const auto rows = std::make_shared<Layout>(mesh.nodes->comm(), n_rows);
  Entries entries;
  for (std::size_t k = 0; k < places.size(); ++k) {
    const NodeWeights shares = weights_at(mesh, found[k]);
    for (int i = 0; i < shares.count; ++i)
      entries.push_back({rows->global_index(row_of[k]), mesh.nodes->global_index(shares.nodes[i]),
                         shares.weights[i]});
  }
  matrix_.emplace(rows, mesh.nodes, entries);

  for (std::size_t k = 0; k < settings.sensors.size(); ++k) {
    locations_.push_back({0});
    if (settings.sensors[k].quantity.is_of_shape() != is_of_shape) continue;
    const std::size_t place = numbers.at(settings.sensors[k].place);
    locations_.back() = found[place];
    if (row_of[place] < 0) continue;
    readings_.push_back(timed(settings.sensors[k], row_of[place], settings.time));
    table_rows_.push_back(k);
  }
}

std::vector<std::string> PlacedSensors::check() const {
  std::vector<std::string> notes;
  for (std::size_t k = 0; k < locations_.size(); ++k) {
    const SensorReading& sensor = settings_.sensors[k];
    if (!locations_[k].is_in_mesh())
      throw InputError(
          fmt::format("{} {}{}", settings_.origin_of(sensor), describe_outside(mesh_, sensor.place),
                      settings_.mesh.scale != 1 ? "; Mesh/Scale does not apply to tables" : ""));
    if (locations_[k].is_moved() && notes.empty())
      notes.push_back(
          fmt::format("sensors just outside the mesh, such as '{}', are read at its surface",
                      printable(sensor.name)));
  }
  return notes;
}

std::shared_ptr<const Observation> PlacedSensors::observation(
    std::shared_ptr<const Observation> field) const {
  return make_sensor_observation(*matrix_, readings_, settings_.time.n_vectors(),
                                 settings_.time.is_periodic(), std::move(field));
}

std::vector<double> PlacedSensors::initial_parts(const Vector& initial_state) const {
  std::vector<double> parts(readings_.size());
  if (initial_state.empty()) return parts;
  const Vector initial = *matrix_ * initial_state;
  for (std::size_t k = 0; k < parts.size(); ++k)
    if (const TimedReading& r = readings_[k]; r.step == 0)
      parts[k] = (1 - r.share) * initial[r.row];
  return parts;
}

Vector PlacedSensors::desired(const Observation& observation, const Vector& target,
                              const Vector& initial) const {
  std::vector<double> values = initial_parts(initial);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = settings_.sensors[table_rows_[k]].value.value_or(0) - values[k];
  return joined_readings(observation.weights().shared_layout(), target, values);
}

std::vector<double> PlacedSensors::computed(const Vector& state,
                                            const Vector& initial_state) const {
  const Vector readings = observation(nullptr)->readings(state);
  const std::vector<double> initial = initial_parts(initial_state);
  std::vector<double> values(settings_.sensors.size());
  for (std::size_t k = 0; k < initial.size(); ++k)
    values[table_rows_[k]] = readings[k] + initial[k];
  state.comm().sum_in_place(values.data(), values.size());
  return values;
}

}  // namespace spoc
