#pragma once

#include <functional>
#include <vector>

#include <optional>
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

using Numbers = std::vector<double>;

/// min f(x) + sum l1_weights |T x|, small enough for dense factors. Matrices are square, and go
/// column by column.
struct DenseComposite {
  /// f(to) - f(from), without cancellation where that is possible; infinite outside the domain.
  std::function<double(const Numbers& from, const Numbers& to)> change;
  std::function<Numbers(const Numbers&)> gradient;
  std::function<Numbers(const Numbers&)> hessian;
  /// Empty for the identity.
  Numbers transform;
  Numbers l1_weights;
  /// Where T x is held at 0; may be empty.
  std::vector<bool> is_zero;
  Numbers start;
  /// The first mu, where the curvature at the start is no guide.
  std::optional<double> first_penalty;
  /// f itself; `change` is too coarse for it where the start is far off.
  std::function<double(const Numbers&)> value;

  /// By pal-newton, on this rank alone. The result is T x, with exact zeros.
  ProgramResult solve(const SolverSettings& settings, const RestartObserver& observer) const;
};

/// matrix * v, or its transpose times v.
Numbers times(const Numbers& matrix, const Numbers& v, bool transposed = false);

}  // namespace spoc
