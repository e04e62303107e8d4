#pragma once

#include "spoc/algebra/factors/mumps.h"
#include "spoc/algebra/linear/sparse_factors.h"

namespace spoc {

/// The factors of a symmetric matrix that may be indefinite, for a preconditioner. Without MUMPS
/// they are those of any square matrix. All members are collective, and a failure is a RunError.
class SymmetricFactors {
 public:
  /// Analyses the pattern. `rows` are this rank's entries of both triangles, in its contiguous
  /// range of `n_rows` rows. Each run of `block_size` unknowns is eliminated together.
  SymmetricFactors(const Communicator& comm, const Entries& rows, std::size_t n_rows,
                   int block_size);

  /// What the analysis expects the factors to take, over all ranks; infinite if it cannot tell.
  double operations() const { return mumps_ ? mumps_->operations() : general_->operations(); }
  double bytes() const { return mumps_ ? mumps_->bytes() : general_->bytes(); }

  /// For entries of the same pattern; those that are not given are 0.
  void factorise(const Entries& rows);
  std::vector<double> solve(std::vector<double> rhs) const;

 private:
  std::shared_ptr<const Layout> layout_;
  /// The lower triangle, row by row
  std::vector<std::size_t> row_starts_;
  std::vector<int> columns_;
  std::unique_ptr<Mumps> mumps_;
  std::unique_ptr<SparseFactors> general_;
};

}  // namespace spoc
