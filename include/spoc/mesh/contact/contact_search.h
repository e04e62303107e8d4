#pragma once

#include "spoc/mesh/cells/groups.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// Collective. The mesh with the patches and links of the labels' contacts, and their ghosts.
MeshLevel with_contacts(MeshLevel mesh, const MeshLabels& labels);

}  // namespace spoc
