#pragma once

#include <vector>

#include "spoc/algebra/linear/general_matrix.h"

namespace spoc {

/// Collective. Solves a square system by Amesos: with MUMPS, which keeps the matrix distributed, or
/// with KLU where Trilinos has no MUMPS. `rows` are this rank's entries, in its contiguous range of
/// `rhs.size()` rows. A failure is a RunError.
std::vector<double> solve_sparse(const Communicator& comm, const Entries& rows,
                                 std::vector<double> rhs);

/// x with matrix x = rhs, by LAPACK's LU on this rank alone; the matrix goes column by column.
std::vector<double> solve_dense(std::vector<double> matrix, std::vector<double> rhs);

}  // namespace spoc
