#include "spoc/optimization/control/drivers/scenario_weights.h"

#include <numeric>

#include "spoc/base/bisection.h"
#include "spoc/optimization/control/schemes/momentum.h"

namespace spoc {
namespace {

/// The nearest point with entries between 0 and the caps that sum to 1.
Numbers project(Numbers point, const Numbers& caps) {
  const double lowest =
      *std::min_element(point.begin(), point.end()) - *std::max_element(caps.begin(), caps.end());
  const double highest = *std::max_element(point.begin(), point.end());
  const double shift =
      bisect(lowest, highest, std::numeric_limits<double>::epsilon(), [&](double trial) {
        double sum = 0;
        for (std::size_t s = 0; s < point.size(); ++s) sum += clamp(point[s] - trial, 0, caps[s]);
        return sum > 1;
      });
  for (std::size_t s = 0; s < point.size(); ++s) point[s] = clamp(point[s] - shift, 0, caps[s]);
  return point;
}

std::vector<std::size_t> in_falling_order(const Numbers& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return values[a] > values[b]; });
  return order;
}

}  // namespace

double inner(const Numbers& a, const Numbers& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Numbers combined(Numbers a, double factor, const Numbers& b) {
  for (std::size_t s = 0; s < a.size(); ++s) a[s] += factor * b[s];
  return a;
}

double value_at_risk_mean(const Numbers& values, const Numbers& caps) {
  double left = 1;
  double sum = 0;
  for (const std::size_t s : in_falling_order(values)) {
    sum += std::min(caps[s], left) * values[s];
    left -= std::min(caps[s], left);
  }
  return sum;
}

double value_at_risk(const Numbers& values, const Numbers& probabilities, double level) {
  constexpr double rounding = 1e-12;
  const std::vector<std::size_t> order = in_falling_order(values);
  double at_or_above = 0;
  for (const std::size_t s : order)
    if (at_or_above += probabilities[s]; at_or_above > 1 - level + rounding) return values[s];
  return values[order.back()];
}

Numbers maximise_model(const Numbers& start, const Numbers& slope, const Curvature& hessian,
                       double factor, const Numbers& caps) {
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
        caps);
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
