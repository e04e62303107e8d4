#pragma once

#include "spoc/mesh/import/node_directory.h"

namespace spoc {

/// The elements of a file that lie in one rank's region, with all their nodes. Its construction is
/// collective.
struct MeshRegion {
  /// Keeps the cells and faces of this dimension. With `has_all_nodes` an element's nodes after its
  /// corners count too. An InputError if the file does not define one that counts.
  MeshRegion(const Communicator& comm, LoadedMesh& mesh, const NodeDirectory& directory,
             int dimension, bool has_all_nodes);

  /// In the file's order. They lie in the mesh's words, and name each node that counts by its index
  /// here, or by -1 where the format lets it be absent.
  std::vector<ListedElement> elements;
  /// In the order of their ids
  std::vector<NodeDirectory::Entry> nodes;
  std::vector<bool> is_corner_of_cell;
  /// Whether a face of the file has it, or another rank's cell
  std::vector<bool> is_shared;
};

}  // namespace spoc
