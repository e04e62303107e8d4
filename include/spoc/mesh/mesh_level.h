#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "spoc/algebra/linear/vector.h"
#include "spoc/mesh/cells/cell_key.h"
#include "spoc/mesh/cells/extent.h"
#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

/// The corners of a cell that hang on an edge or face of a coarser neighbour. In the place of each,
/// the cell lists the node at its parent's corner of that number; so a cell always has 2^dim nodes,
/// and they determine its corner values.
struct HangingCorners {
  std::uint8_t mask = 0;
  /// Which child of its parent the cell is.
  std::uint8_t child = 0;

  bool has(int corner) const { return (mask >> corner & 1) != 0; }

  /// From the values at the cell's nodes to those at its corners.
  CornerWeights to_corners(const CornerWeights& at_nodes) const;
  Corners to_corners(const Corners& at_nodes) const;
  /// The transpose: from weights of the corners to weights of the nodes.
  CornerWeights to_nodes(const CornerWeights& at_corners) const;
};

/// A face of the boundary, or one inside that belongs to a group. Only one of the two cells of such
/// a face lists it.
struct BoundaryFace {
  LocalIndex cell;
  int side;
  int tag;
};

/// Where a face of a rank's own cell touches another face, as the Gauss points of their overlap.
struct ContactPatch {
  /// Among the labels' contacts
  int pair = 0;
  /// Of the two cells; the first is this rank's.
  std::array<int, 2> cell_tags{};
  /// Out of the first cell, and that cell's extent in this direction
  Point normal{};
  double depth = 0;
  /// How far the two faces lie apart
  double gap = 0;
  /// Those of the first cell's element, and then the other's
  std::vector<LocalIndex> nodes;
  int n_first = 0;
  /// By point. In axisymmetry the weights include 2 pi x.
  std::vector<Point> places;
  std::vector<double> weights;
  /// By point and node: the jump of its shape function, from the second cell to the first
  std::vector<double> jumps;
  /// By point and node of the first cell. Only a bonded pair has them; others list only the nodes
  /// on the faces.
  std::vector<Point> gradients;
};

/// Owned cells that follow each other in the numbering, and so mostly lie together.
struct CellRun {
  LocalIndex first = 0;
  LocalIndex end = 0;
  Extent extent;
  /// Of any of them, by direction
  Point largest_size{};
};

/// One mesh as plain arrays. A rank has its own cells and, as ghosts, all others that touch one of
/// its nodes, so it can assemble its rows without communication.
struct MeshLevel {
  ReferenceCell reference;
  /// Then x is the radius, every integral has the weight 2 pi x, and the axis is no boundary.
  bool is_axisymmetric = false;
  /// See quadratic_elements.h. The ghosts then come in whole elements.
  bool is_quadratic = false;
  std::shared_ptr<const Layout> nodes;
  std::shared_ptr<const Layout> cells;
  std::vector<Point> points;
  std::vector<LocalIndex> cell_nodes;
  std::vector<int> cell_tags;
  std::vector<HangingCorners> hanging;
  std::vector<BoundaryFace> boundary;
  /// The nodes of both are among the ghosts. The links are the pairs of an owned node and another
  /// that any rank's patch has, in order.
  std::vector<ContactPatch> contacts;
  std::vector<std::array<LocalIndex, 2>> contact_links;
  /// Of the owned cells.
  std::vector<CellKey> keys;
  /// If the cells are the pieces of split elements: each owned cell's corner that is a node of the
  /// file.
  std::vector<std::int8_t> file_corners;
  /// With periodic boundaries: the mesh before their nodes were joined, which has the same owned
  /// cells, and the places of the cells that reach across.
  std::shared_ptr<const MeshLevel> unwrapped;
  std::map<LocalIndex, Corners> wrapped_corners;
  /// Filled by `cell_runs`
  mutable std::vector<CellRun> known_runs;

  int dimension() const { return reference.dimension; }
  int n_corners() const { return reference.n_corners(); }
  int cells_per_element() const { return is_quadratic ? reference.n_children() : 1; }
  const LocalIndex* nodes_of(LocalIndex cell) const {
    return &cell_nodes[static_cast<std::size_t>(cell) * n_corners()];
  }
  /// The values of a nodal array at a cell's corners.
  template <class Value>
  std::array<Value, max_corners> at_corners(LocalIndex cell, const Value* nodal) const {
    std::array<Value, max_corners> values{};
    for (int c = 0; c < n_corners(); ++c) values[c] = nodal[nodes_of(cell)[c]];
    return hanging[cell].mask == 0 ? values : hanging[cell].to_corners(values);
  }
  Corners corners(LocalIndex cell) const {
    const auto wrapped = wrapped_corners.find(cell);
    return wrapped == wrapped_corners.end() ? at_corners(cell, points.data()) : wrapped->second;
  }
  /// Collective. Also gives each cell, ghosts too, the corners that it has there.
  void set_unwrapped(MeshLevel open);
  /// Collective. Makes these nodes ghosts too, which changes the local numbers of the others.
  void add_ghost_nodes(std::vector<GlobalIndex> needed);
  /// For each owned node of `unwrapped`, the local node here.
  std::vector<LocalIndex> joined_nodes() const;
  /// Collective. Values by node or by cell, with fresh ghosts, as those of `unwrapped`.
  Vector on_unwrapped(const Vector& v) const;
  Point centre(LocalIndex cell) const;
  /// The mean of the corners of the element that the cell is a part of.
  Point element_centre(LocalIndex cell) const;
  /// Collective.
  Extent extent() const;
  const std::vector<CellRun>& cell_runs() const;
  /// For each owned node, the first cell and corner at which it lies.
  std::vector<std::pair<LocalIndex, int>> node_homes() const;

  /// Calls `body(node, tag)` for each owned node of each boundary face.
  template <class Body>
  void for_each_boundary_node(Body body) const {
    for (const BoundaryFace& face : boundary)
      for (int c = 0; c < n_corners(); ++c)
        if (const LocalIndex node = nodes_of(face.cell)[c];
            reference.side_has_corner(face.side, c) && node < nodes->n_owned())
          body(node, face.tag);
  }
};

/// A rank's own cells in the order of their keys, with the nodes numbered in any way that gives
/// each rank a contiguous range.
struct OwnedCells {
  ReferenceCell reference;
  bool is_axisymmetric = false;
  bool is_quadratic = false;
  std::vector<GlobalIndex> cell_nodes;
  std::vector<int> cell_tags;
  std::vector<HangingCorners> hanging;
  std::vector<BoundaryFace> boundary;
  std::vector<CellKey> keys;
  /// For the owned nodes: their places, and keys that sort them line by line. Hanging vertices have
  /// a number too, with the key `unused`.
  static constexpr std::uint64_t unused = -1;
  std::vector<Point> points;
  std::vector<std::uint64_t> line_keys;

  void reserve(std::size_t n_cells) {
    cell_nodes.reserve(n_cells * reference.n_corners());
    cell_tags.reserve(n_cells);
    hanging.reserve(n_cells);
    keys.reserve(n_cells);
  }
};

/// Collective. Renumbers the nodes by their keys and adds the ghosts.
MeshLevel make_mesh_level(const Communicator& comm, OwnedCells owned);

}  // namespace spoc
