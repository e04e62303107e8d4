#include "spoc/mesh/cells/reference_cell.h"

#include <algorithm>
#include <cmath>

namespace spoc {
namespace {

/// The shape function of a cube's corner, or its derivative in one direction.
double cube_shape(int dimension, int corner, const Point& local, int derivative = -1) {
  double value = 1;
  for (int d = 0; d < dimension; ++d) {
    const bool is_high = (corner >> d & 1) != 0;
    value *= d == derivative ? (is_high ? 1 : -1) : (is_high ? local[d] : 1 - local[d]);
  }
  return value;
}

Point place_in_cube(int dimension, const Corners& corners, const Point& place) {
  Point local{};
  std::fill_n(local.begin(), dimension, 0.5);
  for (int iteration = 0; iteration < 12; ++iteration) {
    std::array<std::array<double, 4>, 4> jacobian{};
    std::array<double, 4> defect{};
    for (int c = 0; c < 1 << dimension; ++c)
      for (int a = 0; a < dimension; ++a) {
        const double offset = corners[c][a] - place[a];
        defect[a] += cube_shape(dimension, c, local) * offset;
        for (int b = 0; b < dimension; ++b)
          jacobian[a][b] += cube_shape(dimension, c, local, b) * offset;
      }
    const std::array<double, 4> step = solve_small(jacobian, defect, dimension);
    for (int d = 0; d < dimension; ++d) local[d] -= step[d];
    if (std::hypot(step[0], step[1], step[2]) < 1e-8) return local;
  }
  return {HUGE_VAL, 0, 0};
}

Point place_in_simplex(int dimension, const Corners& corners, const Point& place) {
  std::array<std::array<double, 4>, 4> edges{};
  std::array<double, 4> offset{};
  for (int a = 0; a < dimension; ++a) {
    offset[a] = place[a] - corners[0][a];
    for (int b = 0; b < dimension; ++b) edges[a][b] = corners[b + 1][a] - corners[0][a];
  }
  const std::array<double, 4> local = solve_small(edges, offset, dimension);
  return {local[0], local[1], local[2]};
}

}  // namespace

bool ReferenceCell::is_inside_out(const Corners& corners) const {
  std::array<Point, 3> edges{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (int d = 0; d < dimension; ++d)
    edges[d] = from_to(corners[0], corners[is_simplex ? d + 1 : 1 << d]);
  return triple_product(edges) < 0;
}

Point ReferenceCell::corner_place(int corner) const {
  Point place{};
  for (int d = 0; d < dimension; ++d)
    place[d] = (is_simplex ? corner == d + 1 : (corner >> d & 1) != 0) ? 1 : 0;
  return place;
}

CornerWeights ReferenceCell::shape_values(const Point& local) const {
  CornerWeights values{1};
  if (is_simplex)
    for (int d = 0; d < dimension; ++d) values[0] -= values[d + 1] = local[d];
  else
    for (int c = 0; c < n_corners(); ++c) values[c] = cube_shape(dimension, c, local);
  return values;
}

Point ReferenceCell::local_place(const Corners& corners, const Point& place) const {
  return (is_simplex ? place_in_simplex : place_in_cube)(dimension, corners, place);
}

double ReferenceCell::move_inside(Point& local) const {
  double excess = 0;
  for (int d = 0; d < dimension; ++d) {
    const double inside = std::clamp(local[d], 0.0, 1.0);
    excess += std::abs(local[d] - inside);
    local[d] = inside;
  }
  const double sum = local[0] + local[1] + local[2];
  if (!is_simplex || sum <= 1) return excess;
  for (double& coordinate : local) coordinate /= sum;
  return excess + (sum - 1);
}

// Bey's order of the children's corners, under which repeated refinement gives only three shapes.
// The digits of an entry are the ends of an edge.
std::array<int, 2> ReferenceCell::parent_edge(int child, int corner) const {
  constexpr std::array<std::array<int, 3>, 4> triangles{
      {{0, 1, 2}, {1, 11, 12}, {2, 12, 22}, {12, 2, 1}}};
  constexpr std::array<std::array<int, 4>, 8> tetrahedra{{{0, 1, 2, 3},
                                                          {1, 11, 12, 13},
                                                          {2, 12, 22, 23},
                                                          {3, 13, 23, 33},
                                                          {1, 2, 3, 13},
                                                          {1, 2, 12, 13},
                                                          {2, 3, 13, 23},
                                                          {2, 12, 13, 23}}};
  const int ends = dimension == 2 ? triangles[child][corner] : tetrahedra[child][corner];
  return {ends / 10, ends % 10};
}

CornerWeights ReferenceCell::weights_in_parent(int child, int corner) const {
  if (!is_simplex) return weights_in_parent_cube(child, corner);
  CornerWeights weights{};
  for (const int end : parent_edge(child, corner)) weights[end] += 0.5;
  return weights;
}

Point ReferenceCell::place_in_parent(int child, const Point& local) const {
  Point place{};
  if (!is_simplex) {
    for (int d = 0; d < dimension; ++d) place[d] = (local[d] + (child >> d & 1)) / 2;
    return place;
  }
  const CornerWeights shares = shape_values(local);
  for (int c = 0; c < n_corners(); ++c)
    for (const int end : parent_edge(child, c))
      if (end > 0) place[end - 1] += shares[c] / 2;
  return place;
}

std::array<double, 4> solve_small(std::array<std::array<double, 4>, 4> matrix,
                                  std::array<double, 4> rhs, int n) {
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int row = k; row < n; ++row)
      if (std::abs(matrix[row][k]) > std::abs(matrix[pivot][k])) pivot = row;
    std::swap(matrix[k], matrix[pivot]);
    std::swap(rhs[k], rhs[pivot]);
    for (int row = 0; row < n; ++row) {
      const double factor = row == k ? 0 : matrix[row][k] / matrix[k][k];
      for (int column = k; column < n; ++column) matrix[row][column] -= factor * matrix[k][column];
      rhs[row] -= factor * rhs[k];
    }
  }
  for (int k = 0; k < n; ++k) rhs[k] /= matrix[k][k];
  return rhs;
}

}  // namespace spoc
