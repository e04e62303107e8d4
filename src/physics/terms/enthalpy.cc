#include "spoc/physics/terms/enthalpy.h"

#include <algorithm>
#include <cmath>

#include <boost/math/quadrature/gauss.hpp>

namespace spoc {
namespace {

/// The width of a panel as a share of the state, or of 1 near 0. A table is made once, and can
/// afford to look closer.
constexpr double share_in_table = 1.0 / 4096;
constexpr double share_without_table = 1.0 / 256;

double panel_width(double state, double share) { return share * std::max(std::abs(state), 1.0); }

}  // namespace

// A table may reach a little beyond the states at which the capacity has a value.
double Enthalpy::gauss_rule(const Site& site, double from, double to) const {
  const auto at_share = [&](double share) {
    const double value =
        capacity_.at_state(site.place, site.time, from + share * (to - from)).value;
    return std::isfinite(value) ? value : 0;
  };
  return (to - from) * boost::math::quadrature::gauss<double, 3>::integrate(at_share, 0.0, 1.0);
}

// A jump close to an end escapes the Gauss points, so Simpson's rule must agree too.
template <class Take>
void Enthalpy::divide(const Site& site, double from, double to, double whole, int depth,
                      Take& take) const {
  constexpr int most_halvings = 30;
  constexpr double accuracy = 1e-11;
  const double middle = (from + to) / 2;
  const auto at = [&](double state) {
    return capacity_.at_state(site.place, site.time, state).value;
  };
  const double simpson = (to - from) * (at(from) + 4 * at(middle) + at(to)) / 6;
  if (depth == most_halvings ||
      !(std::abs(simpson - whole) > std::ldexp(accuracy, depth) * std::abs(whole)))
    return take(to, whole);
  divide(site, from, middle, gauss_rule(site, from, middle), depth + 1, take);
  divide(site, middle, to, gauss_rule(site, middle, to), depth + 1, take);
}

double Enthalpy::tabulated(double state) {
  if (knots_.empty()) knots_.push_back({state, 0});
  const auto extend = [&](double start, double sign, auto take) {
    const double end = start + sign * panel_width(start, share_in_table);
    divide({}, start, end, gauss_rule({}, start, end), 0, take);
  };
  while (knots_.back().state < state)
    extend(knots_.back().state, 1, [&](double end, double integral) {
      knots_.push_back({end, knots_.back().enthalpy + integral});
    });
  while (knots_.front().state > state)
    extend(knots_.front().state, -1, [&](double end, double integral) {
      knots_.push_front({end, knots_.front().enthalpy + integral});
    });
  const Knot& below = *std::prev(std::partition_point(
      knots_.begin(), knots_.end(), [state](const Knot& knot) { return knot.state <= state; }));
  return below.enthalpy + gauss_rule({}, below.state, state);
}

double Enthalpy::between(const Site& site, double from, double to) {
  if (!std::isfinite(to - from)) return std::nan("");
  if (from == to) return 0;
  if (!capacity_.varies_in_space && !capacity_.varies_in_time)
    return tabulated(to) - tabulated(from);
  if (from > to) return -between(site, to, from);
  double sum = 0;
  auto add = [&sum](double, double integral) { sum += integral; };
  for (double start = from; start < to;) {
    const double end = std::min(to, start + panel_width(start, share_without_table));
    divide(site, start, end, gauss_rule(site, start, end), 0, add);
    start = end;
  }
  return sum;
}

}  // namespace spoc
