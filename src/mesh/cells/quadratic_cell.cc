#include "spoc/mesh/cells/quadratic_cell.h"

#include <algorithm>
#include <string>

namespace spoc {
namespace {

/// For the nodes after the corners, the corners around each, in the numbers of a file.
std::vector<std::string> middles_of(const ReferenceCell& cell) {
  if (cell.dimension == 1) return {"01"};
  if (cell.is_simplex && cell.dimension == 2) return {"01", "12", "20"};
  if (cell.is_simplex) return {"01", "12", "20", "03", "13", "23"};
  if (cell.dimension == 2) return {"01", "12", "23", "30", "0123"};
  return {"01", "12", "23",   "30",   "45",   "56",   "67",   "74",   "04",      "15",
          "37", "26", "0347", "1256", "0145", "2367", "0123", "4567", "01234567"};
}

unsigned corners_with_weight(const CornerWeights& weights) {
  unsigned corners = 0;
  for (int c = 0; c < max_corners; ++c) corners |= weights[c] > 0 ? 1U << c : 0;
  return corners;
}

/// The corners 0 and 1 trade places, and in a cube so do all others along the first axis.
unsigned mirrored(const ReferenceCell& cell, unsigned corners) {
  const unsigned low = cell.is_simplex ? 0x01 : 0x55;
  return (corners & ~(3 * low)) | (corners & low) << 1 | (corners >> 1 & low);
}

/// On [0, 1], for the node at 0, 1/2 or 1
double parabola(double node, double x) {
  return node == 0 ? (1 - x) * (1 - 2 * x) : node == 1 ? x * (2 * x - 1) : 4 * x * (1 - x);
}

}  // namespace

QuadraticCell::QuadraticCell(const ReferenceCell& reference) : reference_(reference) {
  std::vector<std::string> sites(reference.n_corners());
  for (std::size_t c = 0; c < sites.size(); ++c) sites[c] = std::to_string(c);
  for (const std::string& middle : middles_of(reference)) sites.push_back(middle);
  for (const std::string& site : sites) {
    Node& node = nodes_.emplace_back();
    for (const char digit : site) node.corners |= 1U << reference.file_corner(digit - '0');
    for (int c = 0; c < reference.n_corners(); ++c)
      for (int d = 0; d < 3; ++d) node.place[d] += node.weight_of(c) * reference.corner_place(c)[d];
    node.child = __builtin_ctz(node.corners);
    while (corners_with_weight(reference.weights_in_parent(node.child, node.corner_of_child)) !=
           node.corners)
      ++node.corner_of_child;
  }
  for (Node& node : nodes_)
    while (nodes_[node.mirror_image].corners != mirrored(reference, node.corners))
      ++node.mirror_image;
}

const QuadraticCell& QuadraticCell::of(const ReferenceCell& reference) {
  static const std::array cells{QuadraticCell({1, false}), QuadraticCell({2, false}),
                                QuadraticCell({3, false}), QuadraticCell({2, true}),
                                QuadraticCell({3, true})};
  return cells.at(reference.dimension + (reference.is_simplex ? 1 : -1));
}

bool QuadraticCell::side_has_node(int side, int node) const {
  for (int c = 0; c < reference_.n_corners(); ++c)
    if (nodes_[node].has(c) && !reference_.side_has_corner(side, c)) return false;
  return true;
}

// VTK 9 finds no volume in its triquadratic hexahedron, 29, so that one is a Lagrange cell.
int QuadraticCell::vtk_type() const {
  constexpr std::array cubes{21, 28, 72};
  constexpr std::array simplices{21, 22, 24};
  return (reference_.is_simplex ? simplices : cubes).at(reference_.dimension - 1);
}

ElementWeights QuadraticCell::shape_values(const Point& local) const {
  ElementWeights values{};
  const CornerWeights linear = reference_.shape_values(local);
  for (int i = 0; i < n_nodes(); ++i) {
    const Node& node = nodes_[i];
    if (reference_.is_simplex) {
      const double first = linear[node.child];
      values[i] = node.n_corners() == 1 ? first * (2 * first - 1)
                                        : 4 * first * linear[node.corner_of_child];
      continue;
    }
    values[i] = 1;
    for (int d = 0; d < reference_.dimension; ++d) values[i] *= parabola(node.place[d], local[d]);
  }
  return values;
}

Point QuadraticCell::place_of(const ElementPlaces& places, const Point& local) const {
  const ElementWeights values = shape_values(local);
  Point offset{};
  for (int i = 1; i < n_nodes(); ++i)
    for (int d = 0; d < 3; ++d) offset[d] += values[i] * (places[i][d] - places[0][d]);
  return offset;
}

// Along each local axis the map is a parabola, so central differences are exact.
Point QuadraticCell::local_place(const ElementPlaces& places, const Point& place,
                                 const Point& guess) const {
  constexpr int most_steps = 12;
  constexpr double last_step = 1e-8;
  const int dimension = reference_.dimension;
  Point local = guess;
  for (int count = 0; count < most_steps; ++count) {
    std::array<std::array<double, 4>, 4> jacobian{};
    for (int b = 0; b < dimension; ++b) {
      std::array ends{local, local};
      ends[0][b] -= 0.5;
      ends[1][b] += 0.5;
      const Point slope = from_to(place_of(places, ends[0]), place_of(places, ends[1]));
      for (int a = 0; a < dimension; ++a) jacobian[a][b] = slope[a];
    }
    const Point defect = from_to(place_of(places, local), from_to(places[0], place));
    const auto step = solve_small(jacobian, {defect[0], defect[1], defect[2]}, dimension);
    for (int d = 0; d < dimension; ++d) local[d] += step[d];
    if (std::hypot(step[0], step[1], step[2]) < last_step) return local;
  }
  return guess;
}

// Along an edge, the middle coefficient is twice the middle value less the mean of the ends.
ElementWeights QuadraticCell::bernstein_form(const ElementWeights& values) const {
  ElementWeights coefficients{};
  for (int i = 0; i < n_nodes(); ++i)
    for (int j = 0; j < n_nodes(); ++j) {
      if ((nodes_[j].corners & ~nodes_[i].corners) != 0) continue;
      double factor = nodes_[j].n_corners();
      for (int n = nodes_[j].n_corners(); n < nodes_[i].n_corners(); n *= 2) factor *= -0.5;
      coefficients[i] += factor * values[j];
    }
  return coefficients;
}

}  // namespace spoc
