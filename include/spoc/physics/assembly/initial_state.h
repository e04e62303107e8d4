#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. The state at t = 0 on mesh `index` of the hierarchy: the given one, or the steady
/// one without control. It is empty for a steady or periodic problem.
Vector initial_state_on(const ProblemSettings& settings, const MeshHierarchy& meshes,
                        std::size_t index);

}  // namespace spoc
