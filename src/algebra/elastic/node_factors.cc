#include "spoc/algebra/elastic/node_factors.h"

#include <cmath>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

Mumps::Pattern lower_triangle_of(const NodeMatrix& matrix) {
  Mumps::Pattern places;
  matrix.for_each_entry([&](GlobalIndex row, GlobalIndex column, double) {
    if (column > row) return;
    places.rows.push_back(static_cast<int>(row));
    places.columns.push_back(static_cast<int>(column));
  });
  return places;
}

}  // namespace

NodeFactors::NodeFactors(const NodeMatrix& matrix)
    : matrix_(matrix),
      mumps_(matrix.rows(), Mumps::Kind::definite, lower_triangle_of(matrix), matrix.height()) {
  constexpr double memory_share = 0.6;
  const bool fits =
      mumps_.bytes_per_rank() <= memory_share * available_bytes_per_rank(matrix.nodes().comm());
  operations_ = fits ? mumps_.operations() : HUGE_VAL;
}

double NodeFactors::factorise() {
  const ScopedTimer timer("factorisation");
  std::vector<double> values;
  matrix_.for_each_entry([&](GlobalIndex row, GlobalIndex column, double value) {
    if (column <= row) values.push_back(value);
  });
  mumps_.factorise(std::move(values));

  const Vector wanted = irregular_vector(Vector(matrix_.rows(), 1));
  Vector found = matrix_ * wanted;
  solve(found);
  return max_magnitude(difference(std::move(found), wanted));
}

}  // namespace spoc
