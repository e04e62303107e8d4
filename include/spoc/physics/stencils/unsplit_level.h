#pragma once

#include "spoc/algebra/multigrid/level.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// Collective. The elements of a mesh that was split at its corners span a space of their own, 4 to
/// 20 times smaller. Puts that level below `level`, if there is one, and returns the lower of the
/// two.
Level& with_unsplit_level(const MeshLevel& mesh, Level& level);

}  // namespace spoc
