#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include <set>
#include "spoc/base/config/field.h"
#include "spoc/mesh/cells/groups.h"

namespace spoc {

enum class Shape : std::uint8_t {
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  prism,
  pyramid
};

inline int dimension_of(Shape shape) {
  static constexpr std::array dimensions{0, 1, 2, 2, 3, 3, 3, 3};
  return dimensions[static_cast<std::size_t>(shape)];
}

inline int corners_of(Shape shape) {
  static constexpr std::array counts{1, 2, 3, 4, 4, 8, 6, 5};
  return counts[static_cast<std::size_t>(shape)];
}

/// What a mesh file says beside its nodes and elements.
struct MeshInfo {
  /// Each format has its own order of the nodes after the corners.
  enum class NodeOrder : std::uint8_t { vtk, gmsh, abaqus, exodus };

  /// It ties together entities of one dimension.
  struct PeriodicLink {
    int dimension = 0;
    AffineMap map;
    /// Then the map is the translation from the second of these nodes to the first.
    bool is_by_nodes = false;
    std::array<std::int64_t, 2> nodes{};
  };

  /// By dimension and id.
  std::map<std::pair<int, int>, std::string> group_names;
  /// By dimension and id: groups that nobody chose as boundaries. Their faces stay in group 0.
  std::set<std::pair<int, int>> weak_groups;
  NodeOrder node_order = NodeOrder::vtk;
  /// An element type of the file that is meant to turn about an axis.
  std::string axisymmetric_type;
  /// What was passed over or mended.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
  /// As in Groups
  std::map<std::string, std::string> non_boundaries;
  std::vector<PeriodicLink> periodic_links;
  std::vector<ContactPair> contacts;
};

/// A mesh file's whole content, unchecked. Corners are in the order that Gmsh, VTK and Abaqus
/// share: around the bottom face, then around the top.
struct RawMesh : MeshInfo {
  struct Element {
    std::int64_t number;
    Shape shape;
    std::array<std::int64_t, 8> corners;
    std::vector<int> groups;
    /// The nodes after the corners
    std::vector<std::int64_t> other_nodes = {};
  };

  /// It stands for the faces that its nodes span.
  struct NodeSet {
    std::string name;
    int wanted_id;
    std::vector<std::int64_t> nodes;
  };

  /// Groups without a number of their own get one from here on.
  static constexpr int first_spare_id = 1000;

  std::unordered_map<std::int64_t, Point> nodes;
  std::vector<Element> elements;
  std::vector<NodeSet> node_sets;

  /// The corners come first among the nodes.
  void add(std::int64_t number, Shape shape, const std::vector<std::int64_t>& element_nodes,
           std::vector<int> groups);
  /// Returns its id: the wanted one, unless another group has it.
  int add_group(int dimension, const std::string& name, int wanted_id);
};

// `name` starts the message of each InputError. The project has its own readers because deal.II's
// refuse triangles, mixed orientation and cells in two groups, and Gmsh's library runs a file that
// is no mesh as a script.
RawMesh read_vtk(std::string bytes, const std::string& name);
RawMesh read_ucd(std::string bytes, const std::string& name);
RawMesh read_vtu(std::string bytes, const std::string& name);
/// The library opens the file itself.
RawMesh read_exodus(const std::string& path);

/// The faces of a shape, as its corners in cyclic order, and in the order of Abaqus's S1, S2, ...
const std::vector<std::vector<int>>& faces_of(Shape shape);

/// One side of an element, in no group.
RawMesh::Element face_of(const RawMesh::Element& element, std::size_t side);

/// The corners in ascending order, which is the same for both elements at a face.
std::array<std::int64_t, 8> sorted_corners(const RawMesh::Element& element);

}  // namespace spoc
