#pragma once

#include <vector>

#include "spoc/optimization/control/drivers/scenario_weights.h"
#include "spoc/optimization/control/drivers/solve.h"

namespace spoc {

/// Q(u) = offset + tau <slope, u>_W: a linear quantity of one scenario's state.
struct LinearQuantity {
  Vector slope;
  double offset = 0;
  /// Estimates of the errors in the offset, and in the slope in the W-norm.
  double offset_error = 0;
  double slope_error = 0;
  /// Of its scenario; they sum to 1.
  double probability = 1;

  /// Collective.
  double value_for(const Vector& control, const ControlSpace& controls) const {
    return offset + controls.step_length * controls.inner(slope, control);
  }
  /// The most that the conditional value at risk can weigh it by
  double cap(double level) const { return std::min(1.0, probability / (1 - level)); }

  /// Collective. For Q = tau <density, y>_W, by one state and one adjoint solve. The scenario must
  /// have no tracking term. Nothing if the solves fail.
  static std::optional<LinearQuantity> of(const DiscreteProblem& scenario, const Vector& density,
                                          Multigrid multigrid);
};

/// Adds to the objective the conditional value at risk of the quantities: the mean of
/// their worst share 1 - level. Level 0 gives their mean.
///
/// That is the maximum of sum pi_s Q_s over probabilities pi_s up to their caps. For fixed pi
/// the problem is an ordinary one with a linear term, which `method` solves; its optimal value is
/// concave in pi and is maximised by Newton steps. What the sum lacks of the maximum joins the gap.
SolverResult solve_risk_averse(std::vector<DiscreteProblem> problems,
                               const std::vector<LinearQuantity>& quantities, double level,
                               const Method& method, SolverSettings settings,
                               const Observer& observer, std::optional<WarmStart> start);

}  // namespace spoc
