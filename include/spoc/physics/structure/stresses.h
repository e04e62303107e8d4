#pragma once

#include "spoc/physics/structure/structure.h"

namespace spoc {

/// Collective. Calls `take(step, stress)` with the stress of each step at the quadratic nodes. Its
/// own steps are xx, yy, zz, xy, yz, xz, and von Mises's.
///
/// A node has the mean over its elements of one material: of the one in which von Mises's is
/// largest.
void for_each_stress(const ElasticBody& body, const Deformation& deformed,
                     const std::function<void(int, const Vector&)>& take);

}  // namespace spoc
