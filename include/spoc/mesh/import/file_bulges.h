#pragma once

#include "spoc/mesh/import/mesh_region.h"
#include "spoc/mesh/import/tagged_mesh.h"

namespace spoc {

/// Collective. Whether the cells follow their nodes after the corners. If there are such nodes and
/// they do not, the info gets a note or a warning.
bool follows_other_nodes(const Communicator& comm, const MeshSettings& settings, LoadedMesh& mesh);

/// Collective. The bulges of all edges and faces of the mesh's cells, from any rank's elements.
/// `point_of` gives the mesh's point for each of the region's nodes.
Bulges bulges_from_file(const Communicator& comm, const MeshSettings& settings,
                        MeshInfo::NodeOrder order, const MeshRegion& region,
                        const std::vector<int>& point_of, const std::vector<bool>& is_shared,
                        const TaggedMesh& mesh);

}  // namespace spoc
