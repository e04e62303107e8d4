#pragma once

#include <memory>
#include <optional>

#include "spoc/optimization/control/certificate/result.h"
#include "spoc/physics/elements/space.h"
#include "spoc/physics/findings/description.h"
#include "spoc/physics/model/linear_model.h"
#include "spoc/physics/outputs/output_map.h"

namespace spoc {

/// What drives a model, beside its own sources.
struct Loads {
  /// Actuators and their powers: all steps of the first, then those of the second, and so on.
  std::vector<Footprint> footprints;
  DenseVector powers;
  /// In place of those: a density, where the settings let the control act.
  std::optional<Field> density = {};
  /// For a nonlinear model: a state near the wanted one, or null.
  const Vector* start = nullptr;
};

/// The state for some loads. For actuators, the objective has the tracking term alone, and the
/// control is the power per volume. The adjoint is 0 until it is asked for.
struct DrivenState {
  SolverResult result;
  /// What the loads add to the right-hand side
  Vector drive;
  /// The part of the objective that is due to the state
  double tracking_term = 0;
};

/// The physics of a part, as simulations and actuators see it. It may be nonlinear. All members but
/// the first two are collective.
class ForwardModel {
 public:
  virtual ~ForwardModel() = default;

  /// A footprint has a share for each node of this.
  virtual std::shared_ptr<const Space> space() const = 0;
  /// Whether the state is given at an owned node, so that a load has no effect there.
  virtual bool is_held(LocalIndex node) const = 0;

  /// The residual of the result is its estimated relative error, and there is no gap. The
  /// `accuracy` of a linear equation is by default a thousandth of the tolerance.
  virtual DrivenState solve(const Loads& loads, std::optional<double> accuracy = {}) const = 0;
  /// The same for the nodal values of a density.
  virtual DrivenState solve_for_density(Vector density, std::optional<double> accuracy = {},
                                        const Vector* start = nullptr) const = 0;
  /// By a second solve: how the tracking term falls with a load at each node. It stays 0 for a
  /// peak, for a shape, and where a part of the error is ignored.
  virtual void add_adjoint(DrivenState& driven, std::optional<double> accuracy = {}) const = 0;
  /// For a linear equation, such as the tangent of another. The result may outlive this model.
  virtual std::unique_ptr<LinearModel> linearized() const = 0;
  /// For the states of `solve`
  virtual std::unique_ptr<OutputMap> output_map() const = 0;

  /// `n_fitted` is the number of values that were fitted to the sensors.
  virtual Description describe(const SolverResult& result, const Vector& drive,
                               int n_fitted) const = 0;
  /// By one more solve, if the model has anything to compare.
  virtual void compare_with_no_control(Description& /*said*/) const {}
  /// What a checkpoint holds while there is no state yet.
  virtual Iterate empty_state() const = 0;
};

}  // namespace spoc
