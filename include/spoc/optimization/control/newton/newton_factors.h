#pragma once

#include "spoc/algebra/linear/sparse_factors.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {

/// The whole Newton matrix, assembled and factorised: for systems on which the multigrid cycle
/// stalls. Its pattern is the same for all sets I, so one analysis serves. All members are
/// collective.
class NewtonFactors {
 public:
  /// Assembles and analyses the matrix. The control must live on the nodes of the state.
  NewtonFactors(const Operators& operators, const NewtonMatrix& matrix);

  /// About how many Krylov iterations the factorisation costs; infinite if it would not fit in
  /// memory.
  double price() const;
  void factorise(const NewtonMatrix& matrix);
  /// From (r_s, r_a, r_u) to (dy, dp, du).
  BlockVector solve(const BlockVector& rows) const;

 private:
  void number_unknowns();
  Entries entries_of(const NewtonMatrix& matrix) const;

  const Operators& operators_;
  /// For dy, dp and du: each entry's unknown, or -1
  BlockVector numbers_;

  std::shared_ptr<const Layout> unknowns_;
  double n_entries_ = 0;
  std::unique_ptr<SparseFactors> factors_;
};

}  // namespace spoc
