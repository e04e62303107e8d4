#pragma once

#include <vector>

#include "spoc/mesh/quadratic_elements.h"

namespace spoc {

/// Where a point lies in a mesh.
struct Location {
  /// How far it is outside the nearest cell, in that cell's widths; infinite beyond half a width.
  double distance = HUGE_VAL;
  /// That cell, on the one rank that owns it; -1 on all others.
  LocalIndex cell = -1;
  /// The point itself, and the nearest place in the cell's own coordinates
  Point place{};
  Point local{};
  double tolerance = 0.03;

  /// A point on a curved surface can lie a little outside the flat faces that stand for it.
  bool is_in_mesh() const { return distance <= tolerance; }
  bool is_moved() const { return distance > 1e-5; }
};

/// The nodes whose shape functions are not 0 at a point, with their values there.
struct NodeWeights {
  int count = 0;
  std::array<LocalIndex, max_element_nodes> nodes{};
  ElementWeights weights{};
};

/// There are none on a rank that does not have the cell.
NodeWeights weights_at(const MeshLevel& mesh, const Location& location);
/// For a place in the coordinates of a cell's element.
NodeWeights weights_in_element(const MeshLevel& mesh, LocalIndex cell, const Point& local);

/// A cell's bounding box, with this share of its size added on each side.
Extent surroundings_of(const MeshLevel& mesh, const Corners& corners, double margin);

/// The place in one cell that is nearest in its own coordinates.
Location locate_in(const MeshLevel& mesh, LocalIndex cell, const Point& place);

/// Collective; all ranks give the same points. Refinement does not bring the faces of a mesh from a
/// file closer to a curved surface, so its distances are in the widths of the file's own elements.
std::vector<Location> locate(const MeshLevel& mesh, const std::vector<Point>& points,
                             bool is_from_file = false);

/// "x = 1, y = 2", for messages.
std::string describe_place(const Point& place, int dimension);

/// Collective. "outside the mesh, which spans ...", for messages.
std::string describe_outside(const MeshLevel& mesh, const Point& place);

}  // namespace spoc
