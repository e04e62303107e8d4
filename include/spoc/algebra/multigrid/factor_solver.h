#pragma once

#include <cstdint>
#include <memory>

#include "spoc/algebra/multigrid/level.h"

namespace spoc {

enum class Multigrid : std::uint8_t { geometric, algebraic };

/// An approximate inverse of A + E for a diagonal E >= 0, and its transpose: the factors of the
/// block preconditioners. Arguments and results are zero at Dirichlet nodes.
class FactorSolver {
 public:
  virtual ~FactorSolver() = default;

  /// `shift` has one step or all of them, or is empty for zero.
  virtual void update(Vector shift) = 0;
  virtual Vector solve(const Vector& rhs) const = 0;
  virtual Vector solve_transposed(const Vector& rhs) const = 0;
  virtual BlockVector solve_both(const Vector& rhs, const Vector& transposed_rhs) const {
    return blocks(solve(rhs), solve_transposed(transposed_rhs));
  }
};

/// A geometric cycle in space and time, or a sweep over the steps with an ML cycle in each.
std::unique_ptr<FactorSolver> make_factor_solver(const Level& level, Multigrid multigrid);

}  // namespace spoc
