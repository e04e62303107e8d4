#pragma once

#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// Collective. An InputError that names the data for which the bounds cannot account: those without
/// an enclosure, and those that the quadrature does not follow and the mesh does not resolve.
void require_enclosed_data(const ProblemSettings& settings, const EllipticEquation& equation,
                           const std::vector<bool>& control_region);

}  // namespace spoc
