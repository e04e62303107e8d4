#pragma once

#include <functional>

namespace spoc {

/// Armijo's rule: the first of the steps 1, 1/2, 1/4, ... with change(step) <= share * step *
/// slope, or `shortest` if none before it passes. The last call of `change` is for the step
/// returned.
inline double backtrack(const std::function<double(double)>& change, double slope,
                        double shortest = 1.0 / 4096, double share = 1e-4) {
  double step = 1;
  while (!(change(step) <= share * step * slope) && step > shortest) step /= 2;
  return step;
}

}  // namespace spoc
