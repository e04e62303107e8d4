#pragma once

#include "spoc/optimization/estimation/state_space.h"

namespace spoc {

/// Whether all eigenvalues have a negative real part
bool is_stable(const DenseMatrix& a);

/// The stable model with the fewest states whose `error` is at most `tolerance`, among the balanced
/// truncations of a stable system; or else the system itself.
///
/// For each order there are two: that of the step response's transient, and the singular
/// perturbation of the impulse response's. Both keep the steady gain.
StepSystem balanced_truncation(const StepSystem& system,
                               const std::function<double(const StepSystem&)>& error,
                               double tolerance);

}  // namespace spoc
