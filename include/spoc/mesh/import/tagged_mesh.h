#pragma once

#include <array>
#include <string>
#include <vector>
#include "spoc/mesh/cells/groups.h"
#include "spoc/mesh/import/bulges.h"
#include "spoc/mesh/import/mesh_settings.h"
#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// Cells of any shape with their tags, and the faces that have a tag: the whole boundary, and those
/// inside that belong to a group. Corners are in the order of RawMesh.
struct TaggedMesh {
  struct Element {
    /// In the file, for messages.
    std::int64_t number;
    Shape shape;
    std::array<int, 8> corners;
    int tag;
  };

  std::vector<Point> points;
  std::vector<Element> cells;
  std::vector<Element> faces;
  /// Only for quadratic elements
  Bulges bulges;
  MeshLabels labels;
};

FaceKey key_of(const TaggedMesh::Element& face);

/// Checks a file's content and finds its boundary. The InputErrors do not name the file.
TaggedMesh tag_mesh(RawMesh raw, const MeshSettings& settings);

}  // namespace spoc
