#pragma once

#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Algorithm 13 of Chen's thesis: sets control, source and desired state so that the exact state y
/// and adjoint p solve the optimality system,
///     u = clamp(soft(p, beta) / alpha),    f = L y - u,    y_d = y + L* p.
/// Dirichlet and initial values come from y unless their keys are set.
void derive_data(ProblemSettings& problem, const Parameters& parameters);

}  // namespace spoc
