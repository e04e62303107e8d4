#pragma once

#include "spoc/algebra/linear/vector.h"
#include "spoc/mesh/mesh_level.h"
#include "spoc/optimization/control/problem/proximal.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Whether the problem reads a field at a step and an owned node. Where it does not, a file need
/// not cover the place, nor an expression have a value. If empty, it reads all.
using IsNeeded = std::function<bool(int step, LocalIndex node)>;

// All are collective, and give the nodal values at the ends of all steps. A bad value that is
// needed is an InputError.

/// Any other missing value becomes the mean of those that exist.
Vector interpolate(const Field& field, const MeshLevel& mesh, const TimeSettings& time,
                   const IsNeeded& is_needed = {});
/// For a field that must be >= 0.
Vector interpolate_weight(const Field& field, const MeshLevel& mesh, const TimeSettings& time,
                          const IsNeeded& is_needed = {});
/// Bounds may be infinite. Other missing or crossed bounds become 0.
Box interpolate(const Bounds& bounds, const MeshLevel& mesh, const TimeSettings& time,
                const IsNeeded& is_needed = {});

}  // namespace spoc
