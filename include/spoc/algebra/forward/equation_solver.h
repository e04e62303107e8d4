#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"

namespace spoc {

/// Solves A y = b, or its transpose, by Belos's GMRES with one multigrid set-up for all right-hand
/// sides. It knows no control and no observation. All members are collective.
class EquationSolver {
 public:
  /// A solve that rounding has stopped this close still serves; a check measures what it costs.
  static constexpr double usable_error = 1e-7;

  /// The level must outlive it.
  EquationSolver(const Level& level, Multigrid multigrid);

  struct System {
    /// In the free rows
    Vector rhs;
    /// The start, with the Dirichlet values; then the solution
    Vector x;
    bool is_transposed = false;
    /// What is left, as an estimate relative to x in the W-norm
    double error = 0;
  };

  /// Iterative refinement, until the error is that small or falls no further. The caller must look
  /// at what is left.
  void solve(System& system, double accuracy) { solve_all({&system}, accuracy); }
  /// A cycle works on two fields at once, so a transposed system comes for free beside a plain one.
  void solve(System& plain, System& transposed, double accuracy) {
    solve_all({&plain, &transposed}, accuracy);
  }

  /// Keeps the cycle, for an equation on the same nodes that differs little. The operators must
  /// live as long as they are solved with.
  void change_equation(const Operators& operators) { operators_ = &operators; }

  int cycles() const { return cycles_; }

 private:
  using Systems = std::vector<System*>;

  void solve_all(const Systems& systems, double accuracy);
  Vector product(bool is_transposed, const Vector& x) const;
  BlockVector cycle(const Systems& systems, BlockVector rows);
  /// The corrections that `first`, the result of one cycle, approximates. `units` weigh them.
  BlockVector improved(const Systems& systems, BlockVector first, const std::vector<double>& units,
                       double reduction);
  double least_error(const System& system, const Vector& residual) const;

  const Operators* operators_;
  std::unique_ptr<FactorSolver> preconditioner_;
  /// The most that an error has exceeded what one cycle made of its residual. It is large for a
  /// nearly singular equation.
  double amplification_ = 1;
  int cycles_ = 0;
};

}  // namespace spoc
