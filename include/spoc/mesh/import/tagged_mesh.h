#pragma once

#include <array>
#include <string>
#include <vector>
#include "spoc/mesh/cells/groups.h"
#include "spoc/mesh/import/bulges.h"
#include "spoc/mesh/import/mesh_settings.h"
#include "spoc/mesh/loading/mesh_loading.h"

namespace spoc {

/// One rank's cells, of any shape, with their tags, and those of their faces that have a tag: the
/// whole boundary, and the faces inside that belong to a group. Corners are in the order of
/// RawMesh.
struct TaggedMesh {
  struct Element {
    /// In the file, for messages.
    std::int64_t number;
    Shape shape;
    std::array<int, 8> corners;
    int tag;
    /// As in ListedElement
    std::int64_t position;
  };

  /// In the order of the file's numbers, with ids that rise in that order over all ranks
  std::vector<Point> points;
  std::vector<int> point_ids;
  /// In the file's order
  std::vector<Element> cells;
  /// A face between two cells belongs to the first of them.
  std::vector<Element> faces;
  /// Only for quadratic elements
  Bulges bulges;
  MeshLabels labels;
};

FaceKey key_of(const TaggedMesh::Element& face);

TaggedMesh::Element face_of(const TaggedMesh::Element& cell, int side, int tag);
/// Of an edge or a side with these corners of the cell
inline FaceKey key_of(const TaggedMesh::Element& cell, const std::vector<int>& corners) {
  FaceKey key{-1, -1, -1, -1};
  for (std::size_t k = 0; k < corners.size(); ++k) key[k] = cell.corners[corners[k]];
  return in_order(key);
}

/// Collective. Checks a file's content and finds its boundary. The InputErrors do not name the
/// file, and are the same on any number of ranks.
TaggedMesh tag_mesh(const Communicator& comm, LoadedMesh loaded, const MeshSettings& settings);

}  // namespace spoc
