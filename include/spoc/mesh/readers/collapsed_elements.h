#pragma once

#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

template <class Node>
bool has_repeat(const Node* nodes, int count) {
  for (int k = 1; k < count; ++k)
    if (std::find(nodes, nodes + k, nodes[k]) != nodes + k) return true;
  return false;
}

/// An element that names a node twice becomes the simpler shape that it is, if there is one.
void reduce_collapsed(RawMesh::Element& element);

}  // namespace spoc
