#pragma once

#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// Adds the faces that the node sets span, as weak groups.
void add_faces_of_node_sets(RawMesh& mesh, int dimension);

}  // namespace spoc
