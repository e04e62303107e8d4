#pragma once

#include "spoc/physics/stencils/coefficients.h"

namespace spoc {

/// Entry [i][j] has test function i and trial function j.
using CellMatrix = std::array<std::array<double, max_corners>, max_corners>;

struct CellMatrices {
  CellMatrix mass{};
  CellMatrix observed_mass{};
  CellMatrix stiffness{};
  /// The mass matrix with the SUPG test functions, without and with the capacity.
  CellMatrix forcing{};
  CellMatrix capacity{};
  CornerWeights lumped_capacity{};
  /// The row sums of the stiffness matrix, to which only the reaction adds.
  CornerWeights reaction_row_sums{};
  bool is_upwinded = false;

  void compute(const ReferenceCell& reference, const Quadrature& quadrature,
               const CellSamples& samples, bool use_supg);
};

/// C^T matrix C, where C gives a cell's corner values from those of its nodes.
CellMatrix for_nodes(CellMatrix matrix, const HangingCorners& hanging);

/// The matrix of the integral of weight(place) phi_i phi_j over a cell or a face.
template <class Weight>
CellMatrix weighted_mass(const std::vector<QuadraturePoint>& points, Weight weight) {
  CellMatrix matrix{};
  for (const QuadraturePoint& point : points) {
    const double factor = point.weight * weight(point.place);
    for (int i = 0; i < max_corners; ++i)
      for (int j = 0; j < max_corners; ++j)
        matrix[i][j] += factor * point.values[i] * point.values[j];
  }
  return matrix;
}

}  // namespace spoc
