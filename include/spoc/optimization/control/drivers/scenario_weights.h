#pragma once

#include <algorithm>
#include <vector>

namespace spoc {

/// One number per scenario. Weights lie between 0 and their caps, and sum to 1.
using Numbers = std::vector<double>;

double inner(const Numbers& a, const Numbers& b);
/// a + factor b
Numbers combined(Numbers a, double factor, const Numbers& b);
/// The largest weighted sum of the values.
double value_at_risk_mean(const Numbers& values, const Numbers& caps);
/// The least of the values that is not exceeded with at least the probability `level`.
double value_at_risk(const Numbers& values, const Numbers& probabilities, double level);

struct Curvature {
  std::vector<Numbers> rows;

  Numbers times(const Numbers& v) const {
    Numbers result(v.size());
    std::transform(rows.begin(), rows.end(), result.begin(),
                   [&](const Numbers& row) { return inner(row, v); });
    return result;
  }
  /// The BFGS update, after which `step` gives `change`; none if that would not be convex.
  void learn(const Numbers& step, const Numbers& change);
};

/// The weights pi that maximise <slope, pi - start> - factor/2 |pi - start|^2_H, by accelerated
/// projected gradients.
Numbers maximise_model(const Numbers& start, const Numbers& slope, const Curvature& hessian,
                       double factor, const Numbers& caps);

}  // namespace spoc
