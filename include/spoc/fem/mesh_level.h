#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "spoc/base/field.h"
#include "spoc/linalg/vector.h"

namespace spoc::fem {

using linalg::GlobalIndex;
using linalg::LocalIndex;
using linalg::Vector;

constexpr int max_corners = 8;
/// In deal.II's order: bit d of a corner's number is its reference coordinate d.
using Corners = std::array<Point, max_corners>;

struct BoundaryFace {
  LocalIndex cell;
  /// 2 d for the low side in direction d, 2 d + 1 for the high one.
  int side;
  int tag;

  bool has_corner(int corner) const { return (corner >> (side / 2) & 1) == side % 2; }
};

/// One mesh as plain arrays. A rank has its own cells and, as ghosts, all others that touch one of
/// its nodes, so it can assemble its rows without communication.
struct MeshLevel {
  int dimension = 2;
  std::shared_ptr<const linalg::Layout> nodes;
  std::shared_ptr<const linalg::Layout> cells;
  std::vector<Point> points;
  std::vector<LocalIndex> cell_nodes;
  std::vector<int> cell_tags;
  std::vector<BoundaryFace> boundary;

  int n_corners() const { return 1 << dimension; }
  const LocalIndex* nodes_of(LocalIndex cell) const {
    return &cell_nodes[static_cast<std::size_t>(cell) << dimension];
  }
  /// The values of a nodal array at a cell's corners.
  template <class Value>
  std::array<Value, max_corners> at_corners(LocalIndex cell, const Value* nodal) const {
    std::array<Value, max_corners> values{};
    for (int c = 0; c < n_corners(); ++c) values[c] = nodal[nodes_of(cell)[c]];
    return values;
  }
  Corners corners(LocalIndex cell) const { return at_corners(cell, points.data()); }
  Point centre(LocalIndex cell) const;

  /// Calls `body(node, tag)` for each owned node of each boundary face.
  template <class Body>
  void for_each_boundary_node(Body body) const {
    for (const BoundaryFace& face : boundary)
      for (int c = 0; c < n_corners(); ++c)
        if (const LocalIndex node = nodes_of(face.cell)[c];
            face.has_corner(c) && node < nodes->n_owned())
          body(node, face.tag);
  }
};

/// A rank's own cells in p4est's order, with the nodes numbered in any way that gives each rank
/// a contiguous range.
struct OwnedCells {
  int dimension = 2;
  std::vector<GlobalIndex> cell_nodes;
  std::vector<int> cell_tags;
  std::vector<BoundaryFace> boundary;
  /// For the owned nodes: their places, and keys that sort them line by line.
  std::vector<Point> points;
  std::vector<std::uint64_t> line_keys;
};

/// Collective. Renumbers the nodes by their keys and adds the ghosts.
MeshLevel make_mesh_level(const Communicator& comm, OwnedCells owned);

}  // namespace spoc::fem
