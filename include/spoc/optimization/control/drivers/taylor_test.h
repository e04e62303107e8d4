#pragma once

#include <functional>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// How a function f changes along a direction d, for a step that halves from row to row.
struct TaylorTest {
  struct Row {
    double step;
    /// |f(u + step d) - f(u)|, and the same less step f'(u) d.
    double change;
    double remainder;
  };
  std::vector<Row> rows;
  /// Remainders below this are the solvers' errors.
  double noise = 0;

  /// For f(step), which should have this slope at 0.
  static TaylorTest of(const std::function<double(double)>& f, double slope);
  /// Whether the remainder falls with order 2 down to the last row or to the noise.
  bool passes() const;
};

/// Collective. For the tracking and L2 terms as functions of the control.
TaylorTest taylor_test(DiscreteProblem problem, Multigrid multigrid);
/// factor * v, changed by up to a half in each entry: a direction without symmetries.
Vector roughened(const Vector& v, double factor);

}  // namespace spoc
