#pragma once

#include "spoc/optimization/control/certificate/pde_solver.h"

namespace spoc {

/// Solves a problem's state or adjoint equation for many right-hand sides, with zero boundary and
/// initial values and one multigrid set-up. All members are collective.
class ResponseSolver {
 public:
  ResponseSolver(const Problem& problem, Multigrid multigrid);

  /// Calls `take(k, solution)` for the loads `load(k)`, k < count. The cycle treats two fields at
  /// once, so a symmetric equation gets two solutions for the price of one. A failure is a
  /// RunError.
  void solve_each(std::size_t count, bool is_adjoint, double accuracy,
                  const std::function<Vector(std::size_t)>& load,
                  const std::function<void(std::size_t, Vector)>& take);

  int cycles() const { return solver_.iterations(); }

 private:
  Problem plain_;
  PdeSolver solver_;
};

}  // namespace spoc
