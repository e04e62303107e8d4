// The tracking term as a sum of squares, in which nothing has cancelled yet.
#include <cmath>

#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// The triangular factor of the modified Gram-Schmidt method, in the model's weights, for the
// variables' states in this step and the misfit without control.
DenseMatrix Responses::field_root(const ResponseList& list, const std::vector<Index>& variables,
                                  int step) const {
  const auto n = static_cast<Index>(variables.size()) + 1;
  const auto n_rows = outputs_.n_field_rows;
  DenseMatrix columns = DenseMatrix::Zero(n_rows, n);
  for (Index c = 0; c + 1 < n; ++c)
    if (const Index lag = step - variables[c] % outputs_.steps; lag >= 0)
      columns.col(c) = list[variables[c] / outputs_.steps]->states_in(step).col(lag);
  columns.col(n - 1) = free_error_.col(step);

  DenseMatrix root = DenseMatrix::Zero(n, n);
  for (Index c = 0; c < n; ++c) {
    if (c + 1 < n && variables[c] % outputs_.steps > step) continue;
    const DenseVector weighted = model_->weighted(columns.col(c));
    DenseVector products(n - c);
    for (Index later = c; later < n; ++later)
      products[later - c] = columns.col(later).dot(weighted);
    comm().sum_in_place(products.data(), products.size());
    if (!(products[0] > 0)) continue;
    root.row(c).tail(n - c) = products / std::sqrt(products[0]);
    for (Index later = c + 1; later < n; ++later)
      columns.col(later) -= products[later - c] / products[0] * columns.col(c);
  }
  return std::sqrt(outputs_.step_weights[step]) * root;
}

DenseMatrix Responses::square_root(const ResponseList& list,
                                   const std::vector<Index>& variables) const {
  const auto n = static_cast<Index>(variables.size()) + 1;
  DenseMatrix root(free_misfits_.size(), n);
  for (Index c = 0; c + 1 < n; ++c)
    root.col(c) = list[variables[c] / outputs_.steps]->readings.col(variables[c] % outputs_.steps);
  root.col(n - 1) = free_misfits_;
  for (std::size_t step = 0; step < outputs_.step_weights.size(); ++step) {
    if (outputs_.step_weights[step] == 0) continue;
    root.conservativeResize(root.rows() + n, n);
    root.bottomRows(n) = field_root(list, variables, static_cast<int>(step));
  }
  return root;
}

}  // namespace spoc
