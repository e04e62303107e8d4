// The tracking term as a sum of squares, in which nothing has cancelled yet.

#include <cmath>

#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// The triangular factor of the modified Gram-Schmidt method, in the model's weights.
DenseMatrix Responses::field_root(DenseMatrix columns) const {
  const Index n = columns.cols();
  DenseVector sizes = columns.colwise().lpNorm<1>();
  comm().sum_in_place(sizes.data(), sizes.size());
  DenseMatrix root = DenseMatrix::Zero(n, n);
  for (Index c = 0; c < n; ++c) {
    if (sizes[c] == 0) continue;
    const DenseVector pull = weighted(columns.col(c));
    DenseVector products(n - c);
    for (Index later = c; later < n; ++later) products[later - c] = columns.col(later).dot(pull);
    comm().sum_in_place(products.data(), products.size());
    if (!(products[0] > 0)) continue;
    root.row(c).tail(n - c) = products / std::sqrt(products[0]);
    for (Index later = c + 1; later < n; ++later)
      columns.col(later) -= products[later - c] / products[0] * columns.col(c);
  }
  return root;
}

DenseMatrix Responses::square_root(const ResponseList& list,
                                   const std::vector<Index>& variables) const {
  DenseMatrix root(0, static_cast<Index>(variables.size()) + 1);
  const auto append = [&](const DenseMatrix& rows) {
    root.conservativeResize(root.rows() + rows.rows(), Eigen::NoChange);
    root.bottomRows(rows.rows()) = rows;
  };
  for (int step = 0; step < outputs_.steps; ++step) {
    if (!measure_.has_errors_in(step)) continue;
    StepErrors errors = errors_in(step, list, variables);
    append(errors.readings);
    if (const double weight = outputs_.weight_of(step); weight != 0)
      append(std::sqrt(weight) * field_root(std::move(errors.field)));
  }
  return root;
}

}  // namespace spoc
