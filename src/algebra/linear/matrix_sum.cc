#include "spoc/algebra/linear/matrix_sum.h"

namespace spoc {

std::vector<double> OpenPattern::transposed(const std::vector<double>& values) const {
  MatrixSum sum(*this);
  for (LocalIndex row = 0; row < csr.n_rows(); ++row)
    for (std::size_t k = csr.row_start[row]; k < csr.row_start[row + 1]; ++k)
      sum.add(csr.columns[k], row, values[k]);
  return sum.finish();
}

MatrixPair OpenPattern::matrix_of(const std::vector<double>& values, bool is_symmetric) const {
  const auto plain = std::make_shared<SparseMatrix>(runs, values);
  return {plain, is_symmetric ? plain : std::make_shared<SparseMatrix>(runs, transposed(values))};
}

// A row is short, so counting its lower columns beats a search with branches.
void MatrixSum::add(LocalIndex row, LocalIndex column, double value) {
  const Layout& nodes = *pattern_.runs->layout();
  const CsrPattern& csr = pattern_.csr;
  if (value == 0) return;
  if (row < nodes.n_owned()) {
    int n_lower = 0;
    for (std::size_t k = csr.row_start[row]; k < csr.row_start[row + 1]; ++k)
      n_lower += csr.columns[k] < column ? 1 : 0;
    values_[csr.row_start[row] + n_lower] += value;
  } else {
    of_ghosts_.push_back({nodes.global_index(row), nodes.global_index(column), value});
  }
}

void MatrixSum::add(const std::vector<LocalIndex>& nodes, const double* matrix) {
  for (const LocalIndex row : nodes)
    for (const LocalIndex column : nodes) add(row, column, *matrix++);
}

std::vector<double> MatrixSum::finish() {
  const Layout& nodes = *pattern_.runs->layout();
  for (const Entry& entry : owned_entries(nodes, of_ghosts_))
    add(nodes.local_index(entry.row), nodes.local_index(entry.column), entry.value);
  return std::move(values_);
}

}  // namespace spoc
