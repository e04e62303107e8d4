#pragma once

#include <functional>

#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

/// Collective. Mehrotra's method with sparse factors, for programs on which the proximal methods
/// crawl. It calls `on_iteration(x, figures, mu)` with each point that it offers, until that
/// returns true or it gets no further. An iteration is one factorisation.
void run_interior_point(
    const ScaledProgram& program,
    const std::function<bool(const Vector&, const Figures&, double)>& on_iteration);

}  // namespace spoc
