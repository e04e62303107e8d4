#include "spoc/algebra/linear/direct_solver.h"

#include <Teuchos_LAPACK.hpp>

#include "spoc/algebra/linear/sparse_factors.h"
#include "spoc/base/error.h"

namespace spoc {

std::vector<double> solve_sparse(const Communicator& comm, const Entries& rows,
                                 std::vector<double> rhs) {
  constexpr int refinement_steps = 2;
  SparseFactors factors(comm, rows, rhs.size(), refinement_steps);
  factors.factorise();
  return factors.solve(std::move(rhs));
}

std::vector<double> solve_dense(std::vector<double> matrix, std::vector<double> rhs) {
  const int n = static_cast<int>(rhs.size());
  std::vector<int> pivots(n);
  int info = 0;
  if (n > 0)
    Teuchos::LAPACK<int, double>().GESV(n, 1, matrix.data(), n, pivots.data(), rhs.data(), n,
                                        &info);
  if (info != 0)
    throw RunError("the Newton matrix is singular; the smooth term must be strictly convex");
  return rhs;
}

}  // namespace spoc
