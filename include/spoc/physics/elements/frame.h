#pragma once

#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

/// A cell's map from the reference cell, at any point.
struct Frame {
  Frame() = default;
  Frame(const ReferenceCell& cell, const Corners& corners, const Point& at) {
    move_to(cell, corners, at);
  }
  /// Cheaper than a new frame; the kind of cell must stay the same.
  void move_to(const ReferenceCell& cell, const Corners& corners, const Point& at);

  double value(const CornerWeights& at_corners) const {
    double sum = 0;
    for (int c = 0; c < reference.n_corners(); ++c) sum += values[c] * at_corners[c];
    return sum;
  }
  Point gradient(const CornerWeights& at_corners) const;
  /// The outward normal of a side, times that side's measure over its reference measure.
  Point scaled_normal(int side) const;

  ReferenceCell reference;
  Point local{};
  Point place{};
  CornerWeights values{};
  /// By direction, the derivatives of the shape functions and of the place in the local coordinate
  std::array<CornerWeights, 3> slopes{};
  std::array<Point, 3> edges{};
  /// The gradients of the local coordinates
  std::array<Point, 3> inverse{};
  /// Without its sign
  double determinant = 0;
};

inline double inner(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

}  // namespace spoc
