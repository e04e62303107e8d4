#pragma once

#include <array>
#include <cmath>
#include "spoc/base/config/field.h"

namespace spoc {

constexpr int max_corners = 8;
constexpr int max_sides = 6;

using Corners = std::array<Point, max_corners>;
using CornerWeights = std::array<double, max_corners>;

/// The unit cube with the Q1 shape functions, or the unit simplex with the P1 ones.
///
/// Bit d of a cube's corner number is its coordinate d; the side 2 d is low in that direction, and
/// 2 d + 1 high. A simplex has corner 0 at the origin and corner d + 1 on axis d; side s lies
/// opposite corner s. Both have 2^dimension children, of which child c has corner c as its own
/// corner c.
struct ReferenceCell {
  int dimension = 2;
  bool is_simplex = false;

  int n_corners() const { return is_simplex ? dimension + 1 : 1 << dimension; }
  int n_sides() const { return is_simplex ? dimension + 1 : 2 * dimension; }
  int n_children() const { return 1 << dimension; }
  bool side_has_corner(int side, int corner) const {
    return is_simplex ? side != corner : (corner >> (side / 2) & 1) == side % 2;
  }

  /// The position of a corner in the order of Gmsh, VTK and Abaqus, and the other way round.
  int file_corner(int corner) const { return is_simplex ? corner : corner ^ (corner >> 1 & 1); }

  bool is_inside_out(const Corners& corners) const;

  Point corner_place(int corner) const;
  CornerWeights shape_values(const Point& local) const;

  /// The place in the reference cell, or around it, that the cell's map takes to `place`. Infinite
  /// if Newton's method finds none.
  Point local_place(const Corners& corners, const Point& place) const;

  /// Moves a place into the reference cell, and returns how far outside it was.
  double move_inside(Point& local) const;

  /// From a child's coordinates to its parent's.
  Point place_in_parent(int child, const Point& local) const;

  /// The weights with which a child's corner is the mean of its parent's corners.
  CornerWeights weights_in_parent(int child, int corner) const;

  /// The two corners of a simplex between which a child's corner lies; both may be the same.
  std::array<int, 2> parent_edge(int child, int corner) const;
};

/// x with matrix x = rhs in the first n rows and columns, by elimination with pivoting.
std::array<double, 4> solve_small(std::array<std::array<double, 4>, 4> matrix,
                                  std::array<double, 4> rhs, int n);

/// In a cube, a child's corner is the mean of those corners of its parent that differ from the
/// child's own number only in the directions in which that corner does.
inline CornerWeights weights_in_parent_cube(int child, int corner) {
  CornerWeights weights{};
  const int spanned = corner ^ child;
  const double weight = 1.0 / (1 << ((spanned & 1) + (spanned >> 1 & 1) + (spanned >> 2)));
  for (int c = 0; c < max_corners; ++c)
    if (((c ^ child) & ~spanned) == 0) weights[c] = weight;
  return weights;
}

/// The signed volume that three edges span.
inline double triple_product(const std::array<Point, 3>& e) {
  return e[0][0] * (e[1][1] * e[2][2] - e[1][2] * e[2][1]) -
         e[0][1] * (e[1][0] * e[2][2] - e[1][2] * e[2][0]) +
         e[0][2] * (e[1][0] * e[2][1] - e[1][1] * e[2][0]);
}

inline Point from_to(const Point& start, const Point& end) {
  return {end[0] - start[0], end[1] - start[1], end[2] - start[2]};
}

inline double length_of(const Point& v) {
  return std::sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
}

}  // namespace spoc
