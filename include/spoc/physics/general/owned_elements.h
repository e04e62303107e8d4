#pragma once

#include <map>

#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// A rank's own elements as deal.II takes them: all with a positive volume, and with a vertex of
/// its own for each hanging corner and for each side of a periodic boundary.
struct OwnedElements {
  /// `support_points` are the places of an element's nodes in the reference cell, corners first.
  OwnedElements(const MeshLevel& mesh, const std::vector<Point>& support_points);

  std::vector<Point> vertices;
  /// Element after element: the vertex of each corner, and the node and place of each support point
  std::vector<unsigned> corners;
  std::vector<LocalIndex> nodes;
  std::vector<Point> places;
  /// By element: whether its corners 0 and 1 have traded places.
  std::vector<bool> is_mirrored;
};

}  // namespace spoc
