#pragma once

#include <array>
#include <vector>

#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// Collective. The nodal values of a one-dimensional mesh over x, averaged over at most 400 parts
/// of the interval.
std::vector<std::array<double, 2>> take_curve(const MeshLevel& mesh, const double* values);

}  // namespace spoc
