#pragma once

#include <optional>

#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// A node of a second-order element in the middle of an edge, or of a face with four corners.
struct MiddleNode {
  /// The file's numbers of the nodes around it, in cyclic order
  std::vector<std::int64_t> around;
  /// From their mean
  Point offset;
};

/// Those of the elements of this dimension. Nothing if some have nodes of another order. A node
/// that the file does not define is an InputError.
std::optional<std::vector<MiddleNode>> middle_nodes_of(const RawMesh& mesh, int dimension);

}  // namespace spoc
