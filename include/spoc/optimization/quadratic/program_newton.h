#pragma once

#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

/// Solves the reduced Newton system of the matrix methods,
///     [ Q + D    G_a^T    ] [ dx ]   [ r_x ]
///     [ G_a     -I / penalty ] [ dy ] = [ r_y ],
/// where G_a has the active rows, and dx is 0 where D is infinite. It tries MINRES on the system
/// for dx alone, with its diagonal as preconditioner, and factorises once that is not enough.
class ProgramNewtonSolver {
 public:
  explicit ProgramNewtonSolver(const ScaledProgram& program) : program_(program) {}

  /// `is_active` is 0 or 1. Returns (dx, dy).
  BlockVector solve(const Vector& diagonal, const Vector& is_active, double penalty,
                    const BlockVector& rhs, bool may_iterate);

  IterationCounts counts;
  int n_factorisations = 0;

 private:
  std::optional<Vector> iterate(const Vector& diagonal, const Vector& is_active, double penalty,
                                const BlockVector& rhs);
  BlockVector factorise(const Vector& diagonal, const Vector& is_active, double penalty,
                        const BlockVector& rhs) const;

  const ScaledProgram& program_;
  bool needs_factors_ = false;
};

}  // namespace spoc
