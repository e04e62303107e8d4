#include "spoc/algebra/linear/entry_matrices.h"

#include <cmath>

namespace spoc {
namespace {

std::shared_ptr<const RunPattern> common_pattern(const Layout& rows,
                                                 const std::vector<Entries>& matrices) {
  std::vector<GlobalIndex> columns;
  for (const Entries& entries : matrices)
    for (const Entry& entry : entries) columns.push_back(entry.column);
  const auto layout = std::make_shared<Layout>(rows.comm(), rows.n_owned(), std::move(columns));

  std::vector<std::vector<LocalIndex>> by_row(rows.n_owned());
  for (const Entries& entries : matrices)
    for (const Entry& entry : entries)
      by_row[layout->local_index(entry.row)].push_back(layout->local_index(entry.column));
  CsrPattern csr;
  for (std::vector<LocalIndex>& row : by_row) {
    row.push_back(csr.n_rows());
    std::sort(row.begin(), row.end());
    csr.columns.insert(csr.columns.end(), row.begin(), std::unique(row.begin(), row.end()));
    csr.end_row();
  }
  return std::make_shared<RunPattern>(layout, csr);
}

}  // namespace

std::vector<MatrixPair> matrices_from(const Layout& rows, const std::vector<Entries>& matrices) {
  // Each matrix, then its transpose
  std::vector<Entries> owned;
  for (Entries entries : matrices) {
    owned.push_back(owned_entries(rows, entries));
    for (Entry& entry : entries) std::swap(entry.row, entry.column);
    owned.push_back(owned_entries(rows, entries));
  }
  const auto pattern = common_pattern(rows, owned);
  const CsrPattern csr = pattern->to_csr();
  const auto matrix_of = [&](const Entries& entries) {
    std::vector<double> values(csr.columns.size());
    for (const Entry& entry : entries)
      values[csr.position(rows.local_index(entry.row),
                          pattern->layout()->local_index(entry.column))] = entry.value;
    return std::make_shared<const SparseMatrix>(pattern, values);
  };

  std::vector<MatrixPair> result;
  for (std::size_t k = 0; k < owned.size(); k += 2) {
    MatrixPair& pair =
        result.emplace_back(MatrixPair{matrix_of(owned[k]), matrix_of(owned[k + 1])});
    const Vector skew = pair.plain->row_sums(*pair.transposed, [](double a, double b, bool) {
      return std::abs(a - b) - 1e-14 * std::abs(a);
    });
    if (value_range(skew)[1] <= 0) pair.transposed = pair.plain;
  }
  return result;
}

}  // namespace spoc
