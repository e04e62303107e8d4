#pragma once

#include "spoc/physics/outputs/state_outputs.h"
#include "spoc/physics/structure/structure.h"

namespace spoc {

/// The outputs of the state, followed by those of the displacement, in the unit that the gauges
/// give. The settings must outlive it.
class ShapeOutputs final : public OutputMap {
 public:
  /// States must be less the problem's offset. `accuracy` is that of their displacements.
  ShapeOutputs(const ProblemSettings& settings, const MeshLevel& mesh,
               const DiscreteProblem& problem, const DataAccount& account,
               std::shared_ptr<const Structure> structure, double accuracy);

  const StateOutputs& of_state() const { return state_; }
  const ShapeGauges& gauges() const { return gauges_; }

  std::shared_ptr<const Follower> follower() const override;
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override;
  void for_each_weight(const WeightVisitor& visit) const override;
  OutputValues values_of(const Vector& state) const override { return values_of(state, accuracy_); }
  OutputValues values_of(const Vector& state, double accuracy) const;
  /// This rank's part of those, for the owned values of one step of the state and of the gauges.
  OutputValues read_step(const double* state, const double* of_gauges) const;

  /// By reading of the gauges' probes, in the user's unit
  std::vector<double> readings_of(const OutputValues& values) const;

 private:
  void take_state_outputs();
  void add_field();
  void add_readings(const Vector& initial_state);
  void add_modes();

  const ProblemSettings& settings_;
  std::shared_ptr<const Layout> nodes_;
  std::shared_ptr<const Structure> structure_;
  const ShapeGauges& gauges_;
  double accuracy_;
  StateOutputs state_;
  /// By reading: what the initial state adds to it
  std::vector<double> initial_parts_;
};

}  // namespace spoc
