#pragma once

#include "spoc/mesh/cells/extent.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// A face of the mesh, with all that another rank needs to find its overlap with one of its own.
struct Facet {
  /// Values at the corners of a facet
  using Weights = std::array<double, 4>;

  Facet() = default;
  /// Of an owned cell
  Facet(const MeshLevel& mesh, const BoundaryFace& face);

  /// With `reach` added on all sides
  Extent surroundings() const;
  Point place_of(const Weights& weights) const;
  /// In the coordinates of the cell
  Point local_place(const ReferenceCell& reference, const Weights& weights) const;

  int n_corners = 0;
  /// In the cell's order, and their numbers there
  std::array<Point, 4> places{};
  std::array<int, 4> corners{};
  /// Out of the cell, and the cell's extent in that direction
  Point normal{};
  double depth = 0;
  /// Its diameter, and how many times it fits across an element of the file
  double size = 0;
  double fineness = 1;

  int rank = 0;
  LocalIndex cell = 0;
  GlobalIndex number = 0;
  int tag = 0;
  int cell_tag = 0;

  /// Curved parts that were meshed apart leave gaps. Another facet may lie this far away.
  double reach() const { return size * fineness / 2; }
};

/// The part of a facet that another one covers, seen along the first one's normal.
struct Overlap {
  struct GaussPoint {
    Facet::Weights in_first;
    Facet::Weights in_second;
    double weight;
  };

  std::vector<GaussPoint> points;
  /// From the first to the second, along that normal; negative where they penetrate
  double gap = 0;
  /// Whether the two have the same corners
  bool is_match = false;
  /// A place within it
  Point centre{};
};

/// With `n` Gauss points per direction. There are none unless the two face each other.
Overlap overlap_of(const Facet& first, const Facet& second, int n);

/// Whether a place on the first facet is covered by the second.
bool covers(const Facet& first, const Facet& second, const Point& place);

}  // namespace spoc
