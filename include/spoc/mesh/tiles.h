#pragma once

#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// Collective. The mesh that `depth` uniform refinements make of one with flat cubes of one depth.
/// Each of its cells is a tile, and stays on its rank. Inside a tile the nodes form a lattice, so
/// only those on its sides have to be looked up.
MeshLevel refine_tiles(const MeshLevel& tiles, int depth);

}  // namespace spoc
