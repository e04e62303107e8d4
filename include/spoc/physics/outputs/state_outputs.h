#pragma once

#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/outputs/output_map.h"

namespace spoc {

class PlacedSensors;

/// The functions that Objective/Ignore takes off a number, at a place that Extent::scaled gives.
DenseVector ignored_functions(Ignored ignored, const Point& place, int dimension);

/// What is seen of the state itself. It needs none of its arguments later.
class StateOutputs final : public OutputMap {
 public:
  /// The outputs are less the problem's offset, and so must the states be.
  StateOutputs(const ProblemSettings& settings, const MeshLevel& mesh,
               const DiscreteProblem& problem, const DataAccount& account);

  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override;
  void for_each_weight(const WeightVisitor& visit) const override;
  OutputValues values_of(const Vector& state) const override;
  /// This rank's part of those, for the owned values of one step.
  void read_step(const double* state, OutputValues& values) const;

  /// Rows of the field, by node; 0 at all others
  Vector by_node(const DenseMatrix& field) const;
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
};

}  // namespace spoc
