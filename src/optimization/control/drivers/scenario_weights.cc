#include "spoc/optimization/control/drivers/scenario_weights.h"

#include <numeric>

#include "spoc/base/bisection.h"
#include "spoc/optimization/control/schemes/momentum.h"

namespace spoc {
namespace {

/// The nearest point with entries in [0, cap] that sum to 1.
Numbers project(Numbers point, double cap) {
  const double lowest = *std::min_element(point.begin(), point.end()) - cap;
  const double highest = *std::max_element(point.begin(), point.end());
  const double shift =
      bisect(lowest, highest, std::numeric_limits<double>::epsilon(), [&](double trial) {
        double sum = 0;
        for (const double entry : point) sum += clamp(entry - trial, 0, cap);
        return sum > 1;
      });
  for (double& entry : point) entry = clamp(entry - shift, 0, cap);
  return point;
}

}  // namespace

double inner(const Numbers& a, const Numbers& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Numbers combined(Numbers a, double factor, const Numbers& b) {
  for (std::size_t s = 0; s < a.size(); ++s) a[s] += factor * b[s];
  return a;
}

double value_at_risk_mean(Numbers values, double cap) {
  std::sort(values.rbegin(), values.rend());
  double left = 1;
  double sum = 0;
  for (const double value : values) {
    sum += std::min(cap, left) * value;
    left -= std::min(cap, left);
  }
  return sum;
}

Numbers maximise_model(const Numbers& start, const Numbers& slope, const Curvature& hessian,
                       double factor, double cap) {
  double trace = 0;
  for (std::size_t s = 0; s < start.size(); ++s) trace += hessian.rows[s][s];
  const auto [low, high] = std::minmax_element(slope.begin(), slope.end());
  const double step = 1 / std::max(factor * trace, 1e-3 * (*high - *low));
  Momentum momentum(true);
  Numbers last = start;
  Numbers ahead = start;
  for (int count = 0; count < 3000; ++count) {
    const Numbers next = project(
        combined(ahead, step, combined(slope, -factor, hessian.times(combined(ahead, -1, start)))),
        cap);
    const Numbers change = combined(next, -1, last);
    ahead = combined(next, momentum.next(inner(combined(next, -1, ahead), change)), change);
    last = next;
  }
  return last;
}

void Curvature::learn(const Numbers& step, const Numbers& change) {
  const Numbers expected = times(step);
  const double before = inner(step, expected);
  const double seen = inner(step, change);
  if (!(before > 0 && seen > 1e-8 * before)) return;
  for (std::size_t a = 0; a < rows.size(); ++a)
    rows[a] =
        combined(combined(rows[a], -expected[a] / before, expected), change[a] / seen, change);
}

}  // namespace spoc
