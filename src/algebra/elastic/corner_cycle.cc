#include "spoc/algebra/elastic/corner_cycle.h"

#include <Eigen/LU>
#include <cmath>

#include "spoc/base/error.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

/// The smoother damps the eigenvalues of D^-1 A from the largest down to this share of it.
constexpr double smoothed_share = 1.0 / 12;
/// Factors of the linear elements may cost this much for each entry of the quadratic matrix, which
/// is about one solve.
constexpr double coarse_operations_per_value = 3000;
/// Factors that miss a known solution by this share belong to a singular matrix.
constexpr double error_of_singular_factors = 1e-2;

InterpolationRows for_each_component(const InterpolationRows& scalar, int width) {
  InterpolationRows rows;
  for (std::size_t i = 0; i + 1 < scalar.row_start.size(); ++i)
    for (int c = 0; c < width; ++c) {
      for (std::size_t k = scalar.row_start[i]; k < scalar.row_start[i + 1]; ++k) {
        rows.columns.push_back(width * scalar.columns[k] + c);
        rows.weights.push_back(scalar.weights[k]);
      }
      rows.row_start.push_back(rows.columns.size());
    }
  return rows;
}

template <int width>
void multiply_nodes(const DenseMatrix& blocks, const double* x, double* y) {
  using Values = Eigen::Matrix<double, width, 1>;
  for (Eigen::Index first = 0; first < blocks.cols(); first += width)
    Eigen::Map<Values>(y + first) =
        blocks.block<width, width>(0, first).lazyProduct(Eigen::Map<const Values>(x + first));
}

}  // namespace

CornerCycle::CornerCycle(const NodeMatrix& matrix, const CornerLevel& corners, bool may_factorise)
    : matrix_(matrix),
      inverses_(matrix.height(), matrix.rows()->n_owned()),
      coarse_(matrix.galerkin_product(corners.interpolation,
                                      static_cast<LocalIndex>(corners.places.size()))),
      transfer_(coarse_.rows(), matrix.rows(),
                for_each_component(corners.interpolation, matrix.height())) {
  const Eigen::Index width = matrix.height();
  for (LocalIndex i = 0; i < matrix.nodes().n_owned(); ++i)
    inverses_.middleCols(width * i, width) =
        matrix.block(matrix.pattern().position(i, i)).inverse();
  top_ = 1.15 * largest_eigenvalue();

  const double n_values = matrix.nodes().comm().sum(static_cast<double>(matrix.n_values()));
  if (may_factorise && Mumps::is_available())
    coarse_operations_ = factors_.emplace(coarse_).operations();
  if (factors_ && coarse_operations_ <= coarse_operations_per_value * n_values) {
    is_singular_ = !(factors_->factorise() < error_of_singular_factors);
    return;
  }
  factors_.reset();
  const ScopedTimer timer("aggregates");
  aggregates_.emplace(coarse_, corners.places);
}

Vector CornerCycle::by_diagonal(const Vector& residual) const {
  Vector x = Vector::uninitialized(matrix_.rows(), residual.steps());
  for (int step = 0; step < x.steps(); ++step)
    (matrix_.height() == 3 ? multiply_nodes<3> : multiply_nodes<2>)(inverses_, residual.step(step),
                                                                    x.step(step));
  return x;
}

// Of D^-1 A, by the power method. It errs on the low side.
double CornerCycle::largest_eigenvalue() const {
  constexpr int n_steps = 20;
  Vector x = irregular_vector(Vector(matrix_.rows(), 1));
  double value = 0;
  for (int step = 0; step < n_steps; ++step) {
    const Vector image = matrix_ * x;
    const double energy = dot(x, image);
    x = by_diagonal(image);
    value = dot(x, image) / energy;
    x.scale(1 / value);
  }
  return value;
}

Vector CornerCycle::smoothed(Vector& residual, bool keeps_residual) const {
  const double middle = top_ * (1 + smoothed_share) / 2;
  const double radius = top_ - middle;
  Vector change = by_diagonal(residual);
  change.scale(1 / middle);
  Vector x = change;
  double rho = radius / middle;
  for (int degree = 1; degree < n_products / 2; ++degree) {
    residual.add(-1, matrix_ * change);
    const double rho_before = std::exchange(rho, 1 / (2 * middle / radius - rho));
    change.scale(rho * rho_before);
    change.add(2 * rho / radius, by_diagonal(residual));
    x.add(1, change);
  }
  if (keeps_residual) residual.add(-1, matrix_ * change);
  return x;
}

Vector CornerCycle::apply(const Vector& rhs) {
  Vector residual = rhs;
  Vector x = smoothed(residual, true);
  Vector coarse = transfer_.restricted(residual);
  if (factors_)
    factors_->solve(coarse);
  else
    coarse = aggregates_->apply(coarse);
  const Vector correction = transfer_.prolonged(coarse);
  x.add(1, correction);
  residual.add(-1, matrix_ * correction);
  x.add(1, smoothed(residual, false));
  return x;
}

}  // namespace spoc
