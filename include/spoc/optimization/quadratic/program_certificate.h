#pragma once

// Decides whether an iterate of a problem given as matrices is optimal, for every method. All
// functions are collective.

#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

/// For x within its bounds and the multipliers y. The residual is the largest relative error of an
/// equality, of a variable's stationarity, and of the objective. Each has a scale of its own.
Figures assess(const ScaledProgram& program, const Vector& x, const Vector& y);

/// Whether a change of the multipliers is a ray that certifies it. Infinite bounds count as 1e8
/// times the data of the ray's rows, and at least as 1000 times x.
bool is_infeasible_along(const ScaledProgram& program, const Vector& dy, const Vector& x);
bool is_unbounded_along(const ScaledProgram& program, const Vector& dx);

}  // namespace spoc
