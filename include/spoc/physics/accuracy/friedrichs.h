#pragma once

#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// For every v that vanishes on the Dirichlet boundary, the L2 norm is at most this times the
/// energy norm; infinite where nothing could be shown.
struct FriedrichsConstants {
  double volume = HUGE_VAL;
  double surface = HUGE_VAL;
};

/// Collective. `is_in_surface` is by tag.
FriedrichsConstants friedrichs_constants(const EllipticEquation& equation, const Groups& boundaries,
                                         const std::vector<bool>& is_in_surface);

}  // namespace spoc
