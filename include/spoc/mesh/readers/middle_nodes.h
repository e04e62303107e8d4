#pragma once

#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// For each node after the corners of a second-order element, the corners of the edge or face in
/// whose middle it lies, in cyclic order; none for a node inside a solid. Empty if an element with
/// so many other nodes is of another order.
std::vector<std::vector<int>> sites_of_other_nodes(Shape shape, MeshInfo::NodeOrder order,
                                                   std::size_t count);

}  // namespace spoc
