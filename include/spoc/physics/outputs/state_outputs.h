#pragma once

#include <optional>

#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/outputs/error_measure.h"

namespace spoc {

class PlacedSensors;

/// The outputs of the state equation on a mesh, and the map from a state to their values. It needs
/// none of its arguments later. All members but those that return a reference are collective.
class StateOutputs {
 public:
  /// What an owned node adds to a probe.
  struct ProbeShare {
    Eigen::Index probe;
    LocalIndex node;
    double weight;
  };

  /// The errors of a state, without what is ignored.
  struct Errors {
    double tracking_term = 0;
    /// By node; 0 where nothing is observed
    Vector field;
    /// Of the readings that have a value, in the unit of the state
    std::vector<double> misfits;
  };

  /// The outputs are less the problem's offset, and so must the states be.
  StateOutputs(const ProblemSettings& settings, const MeshLevel& mesh,
               const DiscreteProblem& problem, const DataAccount& account);
  StateOutputs(const StateOutputs&) = delete;
  StateOutputs& operator=(const StateOutputs&) = delete;
  ~StateOutputs() = default;

  const Outputs& outputs() const { return outputs_; }
  const ErrorMeasure& measure() const { return *measure_; }
  /// By row of the field
  const std::vector<LocalIndex>& nodes() const { return nodes_; }
  const std::vector<ProbeShare>& probe_shares() const { return probe_shares_; }

  /// M times one step of the field.
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const;
  OutputValues values_of(const Vector& state) const;
  Errors errors_of(const Vector& state) const;
  /// By how much the change in a step exceeds what the rate limit allows; 0 if none does.
  double excess_change(const Vector& state) const;

 private:
  /// Returns their places.
  std::vector<Point> add_readings(const PlacedSensors& sensors, const DiscreteProblem& problem);
  void choose_rows(const DiscreteProblem& problem, const DataAccount& account, bool has_rate_limit);
  void add_target(const DiscreteProblem& problem);
  void add_changes(const ProblemSettings& settings, const Vector& initial);
  void add_modes(Ignored ignored, const MeshLevel& mesh, const std::vector<Point>& sensor_places);
  DenseMatrix field_of(const Vector& v) const;

  std::shared_ptr<const Level> level_;
  const Operators& op_;
  Outputs outputs_;
  std::vector<LocalIndex> nodes_;
  std::vector<ProbeShare> probe_shares_;
  std::optional<ErrorMeasure> measure_;
};

}  // namespace spoc
