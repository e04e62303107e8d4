#include "spoc/algebra/linear/epetra.h"

#include <Epetra_MpiComm.h>

#include <cmath>
#include <limits>

#include "spoc/base/error.h"

namespace spoc {

Epetra_Map make_map(const Layout& layout) {
  if (layout.n_global() > std::numeric_limits<int>::max())
    throw InputError("ML takes at most 2^31 nodes; set Solver/Multigrid = geometric");
  return {static_cast<int>(layout.n_global()), layout.n_owned(), 0,
          Epetra_MpiComm(layout.comm().handle())};
}

std::unique_ptr<Epetra_CrsMatrix> make_epetra_matrix(
    const Layout& layout, const CsrPattern& pattern,
    const std::function<double(LocalIndex, LocalIndex, std::size_t)>& value) {
  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, make_map(layout), 0);
  std::vector<int> columns;
  std::vector<double> entries;
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i) {
    columns.clear();
    entries.clear();
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k) {
      const double entry = value(i, pattern.columns[k], k);
      if (std::isnan(entry)) continue;
      columns.push_back(static_cast<int>(layout.global_index(pattern.columns[k])));
      entries.push_back(entry);
    }
    matrix->InsertGlobalValues(static_cast<int>(layout.global_index(i)),
                               static_cast<int>(columns.size()), entries.data(), columns.data());
  }
  matrix->FillComplete();
  return matrix;
}

}  // namespace spoc
