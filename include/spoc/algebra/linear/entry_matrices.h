#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// Collective. Square matrices with these entries, on one pattern that is symmetric and has the
/// diagonal.
std::vector<MatrixPair> matrices_from(const Layout& rows, const std::vector<Entries>& matrices);

}  // namespace spoc
