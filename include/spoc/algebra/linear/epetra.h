#pragma once

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>

#include <functional>
#include <memory>

#include "spoc/algebra/linear/csr.h"

namespace spoc {

/// An InputError past Epetra's 32-bit global indices.
Epetra_Map make_map(const Layout& layout);

/// The entries `value(row, column, position)` at the positions of a CSR pattern with these local
/// columns; a NaN leaves the entry out.
std::unique_ptr<Epetra_CrsMatrix> make_epetra_matrix(
    const Layout& layout, const CsrPattern& pattern,
    const std::function<double(LocalIndex, LocalIndex, std::size_t)>& value);

}  // namespace spoc
