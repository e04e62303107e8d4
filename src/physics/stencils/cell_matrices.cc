#include "spoc/physics/stencils/cell_matrices.h"

#include <algorithm>
#include <cmath>

#include "spoc/physics/elements/upwinding.h"

namespace spoc {
namespace {

template <int dim>
double inner_in(const Point& a, const Point& b) {
  double result = 0;
  for (int d = 0; d < dim; ++d) result += a[d] * b[d];
  return result;
}

template <int dim, int n>
void integrate(const Quadrature& quadrature, const CellSamples& samples, bool use_supg,
               CellMatrices& out) {
  const Point wind = samples.centre.velocity();
  const double delta = use_supg ? upwind_parameter(quadrature.centre().gradients, wind,
                                                   samples.centre.flux(wind, samples.is_tensor))
                                : 0;
  out.is_upwinded = delta > 0;
  out.reaction_row_sums.fill(0);
  out.lumped_capacity.fill(0);
  for (CellMatrix* matrix :
       {&out.mass, &out.observed_mass, &out.stiffness, &out.forcing, &out.capacity})
    for (int i = 0; i < n; ++i) std::fill_n((*matrix)[i].begin(), n, 0);

  for (std::size_t q = 0; q < quadrature.points().size(); ++q) {
    const QuadraturePoint& point = quadrature.points()[q];
    const Sample& sample = samples.points[q];
    std::array<double, n> convection{};
    std::array<Point, n> fluxes{};
    for (int j = 0; j < n; ++j) {
      convection[j] = inner_in<dim>(sample.velocity(), point.gradients[j]);
      fluxes[j] = sample.flux(point.gradients[j], samples.is_tensor);
    }
    for (int i = 0; i < n; ++i) {
      const double plain_test = point.weight * point.values[i];
      const double upwind_test = plain_test + point.weight * delta * convection[i];
      out.reaction_row_sums[i] += upwind_test * sample[Sample::reaction];
      out.lumped_capacity[i] += plain_test * sample[Sample::capacity];
      for (int j = 0; j < n; ++j) {
        out.stiffness[i][j] +=
            point.weight * inner_in<dim>(point.gradients[i], fluxes[j]) +
            upwind_test * (convection[j] + sample[Sample::reaction] * point.values[j]);
        out.forcing[i][j] += upwind_test * point.values[j];
        out.capacity[i][j] += sample[Sample::capacity] * upwind_test * point.values[j];
        out.mass[i][j] += plain_test * point.values[j];
        out.observed_mass[i][j] += sample[Sample::observed] * plain_test * point.values[j];
      }
    }
  }
}

}  // namespace

void CellMatrices::compute(const ReferenceCell& reference, const Quadrature& quadrature,
                           const CellSamples& samples, bool use_supg) {
  constexpr std::array for_cubes{integrate<1, 2>, integrate<2, 4>, integrate<3, 8>};
  constexpr std::array for_simplices{integrate<1, 2>, integrate<2, 3>, integrate<3, 4>};
  (reference.is_simplex ? for_simplices : for_cubes)[reference.dimension - 1](quadrature, samples,
                                                                              use_supg, *this);
}

// C^T acts on each row, and the result is stored transposed. Done twice, that is C^T matrix C.
CellMatrix for_nodes(CellMatrix matrix, const HangingCorners& hanging) {
  for (int pass = 0; pass < 2; ++pass) {
    const CellMatrix before = matrix;
    for (int i = 0; i < max_corners; ++i) {
      const CornerWeights row = hanging.to_nodes(before[i]);
      for (int j = 0; j < max_corners; ++j) matrix[j][i] = row[j];
    }
  }
  return matrix;
}

}  // namespace spoc
