#pragma once

#include "spoc/algebra/operators/sensor_observation.h"
#include "spoc/mesh/point_location.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// The readings of Objective/Sensors on one mesh. Each belongs to the rank that owns its cell. All
/// members are collective.
class PlacedSensors {
 public:
  /// It has those of the state, or those of the displacement.
  PlacedSensors(const ProblemSettings& settings, const MeshLevel& mesh, bool is_of_shape = false);

  /// An InputError for a sensor outside the mesh; otherwise a note, if any had to be moved.
  std::vector<std::string> check() const;
  /// `field` is the observation of the desired state, or null.
  std::shared_ptr<const Observation> observation(std::shared_ptr<const Observation> field) const;
  /// That observation's desired values; `target` and the initial state may be empty.
  Vector desired(const Observation& observation, const Vector& target, const Vector& initial) const;
  const GeneralMatrix& matrix() const { return *matrix_; }
  const std::vector<TimedReading>& readings() const { return readings_; }
  std::size_t table_row_of(std::size_t reading) const { return table_rows_[reading]; }
  const Point& place_of(std::size_t reading) const {
    return settings_.sensors[table_rows_[reading]].place;
  }
  /// What the state gives for each of its rows of the table, on all ranks; 0 for the others.
  std::vector<double> computed(const Vector& state, const Vector& initial) const;

 private:
  /// For this rank's readings: what the initial state adds to them.
  std::vector<double> initial_parts(const Vector& initial_state) const;

  const ProblemSettings& settings_;
  const MeshLevel& mesh_;
  /// By row of the table
  std::vector<Location> locations_;
  std::optional<GeneralMatrix> matrix_;
  /// This rank's readings, and their rows in the table
  std::vector<TimedReading> readings_;
  std::vector<std::size_t> table_rows_;
};

}  // namespace spoc
