#pragma once

#include <cmath>

#include "spoc/optimization/control/problem/nonsmooth_term.h"

namespace spoc {

/// The piecewise-linear function of each nodal state, per unit of W:
///     h(y) = tracking.slope |y - tracking.place| + excess.slope (y - excess.place)_+  within
///     bounds.
struct StateTerms : NonsmoothTerm {
  struct Kink {
    Vector place;
    Vector slope;
  };
  Box bounds;
  Kink tracking;
  Kink excess;
  /// The state's W
  Vector weights;

  unsigned features() const override { return state_bounds; }
  /// Without the bounds, which a state may break by the tolerance.
  double value(const Iterate& x) const override;
  Vector prox(Vector x, double step) const override;
  Vector prox_derivative(const Vector& v) const override;
  /// A broken bound lowers the objective, by about the multiplier times the violation. It counts as
  /// a positive share, so that the gap covers the distance from the optimum on both sides.
  double gap_share(const Iterate& x, const LowerModel& model) const override;
  void make_feasible(Iterate& x) const override;

  /// The W-norm of the steepest slopes of h.
  double slope_norm() const;
  /// The terms for y - offset.
  void shift(double offset);

  double value_entry(std::size_t k, double y) const {
    return tracking.slope[k] * std::abs(y - tracking.place[k]) +
           excess.slope[k] * std::max(y - excess.place[k], 0.0);
  }
  /// argmin over v of step h(v) + (v - x)^2 / 2: from the leftmost piece, each kink in turn holds v
  /// back.
  double prox_entry(std::size_t k, double x, double step) const {
    const auto past = [](double v, double place, double jump) {
      return v > place && jump > 0 ? std::max(place, v - jump) : v;
    };
    const auto past_tracking = [&](double v) {
      return past(v, tracking.place[k], 2 * step * tracking.slope[k]);
    };
    const auto past_excess = [&](double v) {
      return past(v, excess.place[k], step * excess.slope[k]);
    };
    const double left = x + step * tracking.slope[k];
    return bounds.project(k, tracking.place[k] <= excess.place[k]
                                 ? past_excess(past_tracking(left))
                                 : past_tracking(past_excess(left)));
  }
  double violation(std::size_t k, double y) const { return std::abs(y - bounds.project(k, y)); }

  bool is_kink(std::size_t k, double y) const {
    return !bounds.is_inside(k, y) || (y == tracking.place[k] && tracking.slope[k] > 0) ||
           (y == excess.place[k] && excess.slope[k] > 0);
  }
  /// h(y) + h*(mu) - mu y, for a mu that is a subgradient somewhere.
  double complementarity(std::size_t k, double y, double mu) const {
    double largest = -HUGE_VAL;
    for (const double corner :
         {bounds.lower[k], bounds.upper[k], tracking.place[k], excess.place[k]})
      if (const double v = bounds.project(k, corner); std::isfinite(v))
        largest = std::max(largest, value_entry(k, y) - value_entry(k, v) + mu * (v - y));
    return largest;
  }
};

}  // namespace spoc
