#include "spoc/algebra/elastic/column_cg.h"

#include <cmath>

#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

std::vector<double> column_dots(const Vector& a, const Vector& b) {
  std::vector<double> sums(a.steps());
  for (int c = 0; c < a.steps(); ++c)
    sums[c] = simd_sum(a.n_owned(),
                       [x = a.step(c), y = b.step(c)](std::size_t i) { return x[i] * y[i]; });
  a.comm().sum_in_place(sums.data(), sums.size());
  return sums;
}

void add_to_column(int column, double factor, const Vector& x, Vector& sum) {
  simd_for(x.n_owned(), [factor, in = x.step(column), out = sum.step(column)](std::size_t i) {
    out[i] += factor * in[i];
  });
}

double largest_reduction(const std::vector<double>& squares, const std::vector<double>& first) {
  double largest = 0;
  for (std::size_t c = 0; c < first.size(); ++c) {
    if (!std::isfinite(squares[c]) || first[c] < 0) return HUGE_VAL;
    if (first[c] > 0) largest = std::max(largest, std::sqrt(std::abs(squares[c]) / first[c]));
  }
  return largest;
}

}  // namespace

ColumnSolve conjugate_gradients(const ColumnMap& matrix, const ColumnMap& preconditioner,
                                Vector& block, double reduction, int most_iterations) {
  const Vector rhs = std::exchange(block, Vector::zeros_like(block));
  Vector residual = rhs;
  Vector direction = preconditioner(residual);
  const std::vector<double> first = column_dots(residual, direction);
  std::vector<double> squares = first;
  ColumnSolve solve{0, largest_reduction(squares, first)};
  while (solve.reduction > reduction && solve.reduction < HUGE_VAL &&
         solve.iterations < most_iterations &&
         !Watchdog::interrupts("the displacement's iteration", ++solve.iterations)) {
    const Vector image = matrix(direction);
    const std::vector<double> energies = column_dots(direction, image);
    for (int c = 0; c < block.steps(); ++c) {
      const double length = energies[c] > 0 ? squares[c] / energies[c] : 0;
      add_to_column(c, length, direction, block);
      add_to_column(c, -length, image, residual);
    }
    Vector next = preconditioner(residual);
    const std::vector<double> before = std::exchange(squares, column_dots(residual, next));
    for (int c = 0; c < block.steps(); ++c)
      add_to_column(c, before[c] > 0 ? squares[c] / before[c] : 0, direction, next);
    direction = std::move(next);
    solve.reduction = largest_reduction(squares, first);
  }
  if (solve.iterations == 0) return solve;
  residual = difference(matrix(block), rhs);
  solve.reduction = largest_reduction(column_dots(residual, preconditioner(residual)), first);
  return solve;
}

}  // namespace spoc
