#pragma once

#include <memory>
#include <optional>

#include "spoc/optimization/control/certificate/result.h"
#include "spoc/physics/model/linear_model.h"

namespace spoc {

/// Actuators and their powers: all steps of the first, then those of the second, and so on.
struct Loads {
  std::vector<Footprint> footprints;
  DenseVector powers;
};

/// The state and the adjoint for some loads. The objective has the tracking term alone, and the
/// control is the power per volume.
struct DrivenState {
  Result result;
  /// What the loads add to the right-hand side
  Vector drive;
};

/// The physics of a part, as actuators see it. It may be nonlinear. All members are collective.
class ForwardModel {
 public:
  virtual ~ForwardModel() = default;

  /// The `accuracy` of a linear equation is by default a thousandth of the tolerance.
  virtual DrivenState solve(const Loads& loads, std::optional<double> accuracy = {}) const = 0;
  /// For a linear equation. The result may outlive this model.
  virtual std::unique_ptr<LinearModel> linearized() const = 0;
  /// What a checkpoint holds while there is no state yet.
  virtual Iterate empty_state() const = 0;
};

}  // namespace spoc
