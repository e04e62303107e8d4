#pragma once

#include <optional>

#include "spoc/algebra/blocks/block_factors.h"
#include "spoc/algebra/multigrid/level.h"

namespace spoc {

/// One node's values for several right-hand sides. They lie side by side, so an entry of a matrix
/// is read once for all of them.
struct alignas(64) Lanes : std::array<double, 16> {
  static constexpr int count = 16;
};
/// By local node, ghosts included
using LaneField = std::vector<Lanes>;

/// The V-cycle for the matrix of one time step, on blocks of right-hand sides. It smooths with
/// ILU(0), and its last level has BlockFactors. All members are collective.
class BlockCycle {
 public:
  /// The level must outlive it.
  BlockCycle(const Level& level, bool is_transposed);

  void take_matrices_of(int step);

  LaneField zeros() const { return LaneField(layout_.n_local()); }
  /// product = A x, and 0 at Dirichlet nodes. The ghosts of x are refreshed.
  void multiply(LaneField& x, LaneField& product) const;
  /// x = the cycle's approximation of A^-1 rhs
  void apply(const LaneField& rhs, LaneField& x);

  /// A matrix without the rows and columns of Dirichlet nodes.
  struct Rows : CsrPattern {
    std::vector<double> values;
  };

 private:
  void decompose();
  void solve_directly(const LaneField& rhs, LaneField& x);
  void find_residual(const LaneField& rhs, LaneField& x);
  void correct_on_coarser_level(LaneField& x);

  const Level& level_;
  const Layout& layout_;
  bool is_transposed_;
  Vector is_free_;
  Rows matrix_;
  /// (I + L) D (I + U) on the owned columns, with the inverse of D
  Rows lower_;
  Rows upper_;
  std::vector<double> inverse_pivots_;
  Rows interpolation_;
  std::unique_ptr<BlockCycle> coarser_;
  std::optional<BlockFactors> factors_;
  // Work space
  LaneField residual_;
  LaneField sources_;
  LaneField coarse_rhs_;
  LaneField coarse_x_;
  LaneField coarse_again_;
};

/// Collective. BiCGStab with that cycle, for each step of `block` as a right-hand side, until the
/// cycle sees a relative error of at most `accuracy`. Returns the cycles that it took, or nothing
/// if it has not got there.
std::optional<int> solve_by_cycles(BlockCycle& cycle, Vector& block, double accuracy);

}  // namespace spoc
