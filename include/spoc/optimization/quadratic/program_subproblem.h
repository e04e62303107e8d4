#pragma once

#include "spoc/optimization/quadratic/program_newton.h"

namespace spoc {

struct ProgramPoint {
  Vector x;
  /// The multipliers of the rows, the bounds and the L1 term.
  Vector y, z, lambda;
};

/// active-set smooths every kink with a multiplier, and minimises in x. ssn-pmm keeps the L1 term
/// exact, and solves for the zero of its natural map in x and y.
class ProgramSubproblem {
 public:
  ProgramSubproblem(const ScaledProgram& program, const ProgramPoint& centre, double penalty,
                    double proximal_step, ProgramNewtonSolver& solver)
      : now(centre),
        program_(program),
        centre_(centre),
        penalty_(penalty),
        proximal_step_(proximal_step),
        solver_(solver) {}

  /// One Newton step with its line search; `now` and `offer` follow. Returns the norm of the
  /// subproblem's residual after it, over that of its proximal terms.
  double active_set_step();

  /// The same; all rows must be equalities.
  double natural_map_step();

  ProgramPoint now;
  /// x at its bounds and zeros, where the multipliers say so.
  Vector offer;

 private:
  double row_force(std::size_t k, double row) const;
  double kink_force(std::size_t k, double x) const;
  double bound_force(std::size_t k, double x) const;
  double penalised_prox(std::size_t k, double x, double step) const;

  Vector smooth_gradient() const;

  Vector smoothed_gradient(const Vector& smooth) const;

  void update_by_smoothing(const Vector& rows);

  void set_offer(Vector sparse);

  double excess(double squared_residual) const;

  const ScaledProgram& program_;
  const ProgramPoint& centre_;
  double penalty_;
  double proximal_step_;
  ProgramNewtonSolver& solver_;
};

}  // namespace spoc
