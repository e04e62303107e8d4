#include "spoc/physics/elements/frame.h"

namespace spoc {
namespace {

template <int dim>
void set_cube_shapes(Frame& frame) {
#pragma GCC unroll 8
  for (int c = 0; c < 1 << dim; ++c) {
    frame.values[c] = 1;
    for (int d = 0; d < dim; ++d) frame.slopes[d][c] = (c >> d & 1) != 0 ? 1 : -1;
    for (int d = 0; d < dim; ++d) {
      const double factor = (c >> d & 1) != 0 ? frame.local[d] : 1 - frame.local[d];
      frame.values[c] *= factor;
      for (int other = 0; other < dim; ++other) frame.slopes[other][c] *= other == d ? 1 : factor;
    }
  }
}

template <int dim, bool is_simplex>
void fill(Frame& frame, const Corners& corners) {
  if constexpr (is_simplex) {
    frame.values[0] = 1;
    for (int d = 0; d < dim; ++d) {
      frame.values[0] -= frame.values[d + 1] = frame.local[d];
      frame.slopes[d][0] = -(frame.slopes[d][d + 1] = 1);
    }
  } else {
    set_cube_shapes<dim>(frame);
  }
  Point place = corners[0];
  std::array<Point, 3> edges{};
#pragma GCC unroll 8
  for (int c = 1; c < (is_simplex ? dim + 1 : 1 << dim); ++c)
    for (int a = 0; a < dim; ++a) {
      const double offset = corners[c][a] - corners[0][a];
      place[a] += frame.values[c] * offset;
      for (int d = 0; d < dim; ++d) edges[d][a] += frame.slopes[d][c] * offset;
    }
  for (int d = dim; d < 3; ++d) edges[d][d] = 1;
  const double volume = triple_product(edges);
  const double factor = 1 / volume;
#pragma GCC unroll 3
  for (int d = 0; d < dim; ++d) {
    const Point& a = edges[(d + 1) % 3];
    const Point& b = edges[(d + 2) % 3];
    frame.inverse[d] = {factor * (a[1] * b[2] - a[2] * b[1]), factor * (a[2] * b[0] - a[0] * b[2]),
                        factor * (a[0] * b[1] - a[1] * b[0])};
  }
  frame.place = place;
  frame.edges = edges;
  frame.determinant = std::abs(volume);
}

}  // namespace

void Frame::move_to(const ReferenceCell& cell, const Corners& corners, const Point& at) {
  static constexpr std::array fillers{fill<1, false>, fill<2, false>, fill<3, false>,
                                      fill<1, true>,  fill<2, true>,  fill<3, true>};
  reference = cell;
  local = at;
  fillers[cell.dimension - 1 + (cell.is_simplex ? 3 : 0)](*this, corners);
}

Point Frame::gradient(const CornerWeights& at_corners) const {
  Point result{};
  for (int d = 0; d < reference.dimension; ++d) {
    double slope = 0;
    for (int c = 1; c < reference.n_corners(); ++c)
      slope += slopes[d][c] * (at_corners[c] - at_corners[0]);
    for (int a = 0; a < 3; ++a) result[a] += slope * inverse[d][a];
  }
  return result;
}

Point Frame::scaled_normal(int side) const {
  Point normal{};
  for (int d = 0; d < reference.dimension; ++d) {
    const int along = reference.is_simplex ? (side == 0       ? 1
                                              : side == d + 1 ? -1
                                                              : 0)
                                           : (side / 2 == d ? 2 * (side % 2) - 1 : 0);
    for (int a = 0; a < 3; ++a) normal[a] += along * determinant * inverse[d][a];
  }
  return normal;
}

}  // namespace spoc
