#pragma once

#include <vector>

#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

constexpr int max_element_nodes = 27;
using ElementPlaces = std::array<Point, max_element_nodes>;
using ElementWeights = std::array<double, max_element_nodes>;

/// The quadratic element on a reference cell. Its nodes are the corners of that cell's children.
class QuadraticCell {
 public:
  struct Node {
    /// As bits: the corners whose mean it is
    unsigned corners;
    Point place;
    /// A child that has it, and as which corner
    int child;
    int corner_of_child;
    /// The node that it trades places with when the cell is turned inside out
    int mirror_image;

    bool has(int corner) const { return (corners >> corner & 1) != 0; }
    int n_corners() const { return __builtin_popcount(corners); }
    /// The value of a corner's linear shape function here
    double weight_of(int corner) const { return has(corner) ? 1.0 / n_corners() : 0; }
  };

  static const QuadraticCell& of(const ReferenceCell& reference);

  /// In the order of VTK's files of version 1.0, which starts with the corners.
  const std::vector<Node>& nodes() const { return nodes_; }
  int n_nodes() const { return static_cast<int>(nodes_.size()); }
  int node_at_corner(int corner) const { return reference_.file_corner(corner); }
  bool side_has_node(int side, int node) const;
  int vtk_type() const;

  ElementWeights shape_values(const Point& local) const;
  /// The place near `guess` that the element with these nodes takes to `place`; `guess` itself if
  /// Newton's method finds none.
  Point local_place(const ElementPlaces& places, const Point& place, const Point& guess) const;
  /// The coefficients in Bernstein's basis. The function lies between the least and the greatest.
  ElementWeights bernstein_form(const ElementWeights& values) const;

 private:
  explicit QuadraticCell(const ReferenceCell& reference);
  /// From the first node
  Point place_of(const ElementPlaces& places, const Point& local) const;

  ReferenceCell reference_;
  std::vector<Node> nodes_;
};

}  // namespace spoc
