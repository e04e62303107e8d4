#pragma once

#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

// All are collective. `drive` is B u, or a load in its place; it counts only for a control that is
// a coefficient.

/// N at a step, with the loss through a coefficient as a part of it.
Nonlinearity::Step nonlinear_part(const DiscreteProblem& problem, int step, const Vector& state,
                                  const Vector& drive, Nonlinearity::Request request);

/// The derivative of one step's equation in its own state, as a steady equation. It has no
/// coarser level, unless the problem's own fit it.
std::shared_ptr<Level> step_tangent(const DiscreteProblem& problem, int step,
                                    Nonlinearity::Step part);

/// The same for the equation of all steps, with coarser levels. With `needs_matrices`, these have
/// the whole derivative, and there is no added reaction.
std::shared_ptr<Level> tangent_level(const DiscreteProblem& problem,
                                     std::vector<Nonlinearity::Step> parts, bool needs_matrices);

/// A problem with the tangent of its equation at some state and control.
struct Tangent {
  DiscreteProblem problem;
  /// As in Nonlinearity::Step, for all steps
  Vector curvature;

  /// With the term p^T N''(y - x.state)^2 / 2 of the Lagrangian, as far as it stays convex.
  DiscreteProblem with_second_order(const Iterate& x) const;
};

/// A StateFault if the equation has no tangent there.
Tangent linearised(const DiscreteProblem& problem, const Vector& state, const Vector& drive,
                   bool needs_matrices = false,
                   Nonlinearity::Derivatives derivatives = Nonlinearity::Derivatives::exact);

}  // namespace spoc
