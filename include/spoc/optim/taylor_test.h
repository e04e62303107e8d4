#pragma once

#include "spoc/optim/identification.h"

namespace spoc::optim {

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

  /// Whether the remainder falls with order 2 down to the last row or to the noise.
  bool passes() const;
};

/// Collective. For the tracking and L2 terms as functions of the control.
TaylorTest taylor_test(Problem problem, linalg::Multigrid multigrid);
/// Collective. For |S(u) - y_d|^2_W / 2 at the first potential.
TaylorTest taylor_test(const Problem& problem, const Identification& identification,
                       linalg::Multigrid multigrid);

}  // namespace spoc::optim
