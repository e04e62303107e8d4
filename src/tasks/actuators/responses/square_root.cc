// The tracking term as a sum of squares, in which nothing has cancelled yet.
#include <cmath>

#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// The triangular factor of the modified Gram-Schmidt method, in the observed mass matrix, for the
// variables' states in this step and the misfit without control.
DenseMatrix Responses::field_root(const ResponseList& list, const std::vector<Index>& variables,
                                  int step) const {
  const auto n = static_cast<Index>(variables.size()) + 1;
  const auto n_kept = static_cast<Index>(kept_.size());
  DenseMatrix columns = DenseMatrix::Zero(n_kept, n);
  for (Index c = 0; c + 1 < n; ++c)
    if (const Index lag = step - variables[c] % op_.steps; lag >= 0)
      columns.col(c) = list[variables[c] / op_.steps]->states_in(step).col(lag);
  columns.col(n - 1) = free_error_.col(step);

  DenseMatrix root = DenseMatrix::Zero(n, n);
  Vector field(op_.layout(), 1);
  DenseVector weighted(n_kept);
  for (Index c = 0; c < n; ++c) {
    if (c + 1 < n && variables[c] % op_.steps > step) continue;
    for (Index k = 0; k < n_kept; ++k) field[kept_[k]] = columns(k, c);
    const Vector product = *op_.observed_mass * field;
    for (Index k = 0; k < n_kept; ++k) weighted[k] = product[kept_[k]];
    DenseVector products(n - c);
    for (Index later = c; later < n; ++later)
      products[later - c] = columns.col(later).dot(weighted);
    op_.comm().sum_in_place(products.data(), products.size());
    if (!(products[0] > 0)) continue;
    root.row(c).tail(n - c) = products / std::sqrt(products[0]);
    for (Index later = c + 1; later < n; ++later)
      columns.col(later) -= products[later - c] / products[0] * columns.col(c);
  }
  return std::sqrt(op_.step_length * parts_.step_factors[step]) * root;
}

DenseMatrix Responses::square_root(const ResponseList& list,
                                   const std::vector<Index>& variables) const {
  const auto n = static_cast<Index>(variables.size()) + 1;
  DenseMatrix root(free_misfits_.size(), n);
  for (Index c = 0; c + 1 < n; ++c)
    root.col(c) = list[variables[c] / op_.steps]->readings.col(variables[c] % op_.steps);
  root.col(n - 1) = free_misfits_;
  for (std::size_t step = 0; step < parts_.step_factors.size(); ++step) {
    if (parts_.step_factors[step] == 0) continue;
    root.conservativeResize(root.rows() + n, n);
    root.bottomRows(n) = field_root(list, variables, static_cast<int>(step));
  }
  return root;
}

}  // namespace spoc
