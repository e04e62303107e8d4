#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "spoc/linalg/level.h"

namespace spoc::optim {

using linalg::BlockVector;
using linalg::Vector;

enum class L1Discretization : std::uint8_t { lumped, dual };

/// By value and without branches, so that loops over them vectorise.
inline double clamp(double x, double low, double high) {
  const double raised = x < low ? low : x;
  return raised > high ? high : raised;
}
inline double soft_threshold(double x, double threshold) {
  return x - clamp(x, -threshold, threshold);
}
inline double square(double x) { return x * x; }

struct Box {
  Vector lower;
  Vector upper;

  double project(std::size_t entry, double value) const {
    return clamp(value, lower[entry], upper[entry]);
  }
  bool is_inside(std::size_t entry, double value) const {
    return std::min(value - lower[entry], upper[entry] - value) > 0;
  }
  /// x, unless it points out of the box from 0.
  double admissible_part(std::size_t entry, double x) const {
    return (x > 0 ? upper[entry] > 0 : lower[entry] < 0) ? x : 0;
  }
  bool is_fixed(std::size_t entry) const { return lower[entry] == upper[entry]; }
};

/// argmin over v of threshold |v| + stiffness/2 dist(v + shift, box)^2 + (v - x)^2 / 2; the bound
/// itself where the two are equal.
inline double prox_with_soft_bounds(const Box& box, std::size_t entry, double x, double threshold,
                                    double stiffness, double shift) {
  const double inside = soft_threshold(x, threshold);
  const double wall = box.project(entry, inside + shift);
  const double outside =
      soft_threshold(x + stiffness * (wall - shift), threshold) / (1 + stiffness);
  const double movable = wall == inside + shift ? inside : outside;
  return box.is_fixed(entry) ? wall : movable;
}

/// The piecewise-linear function of each nodal state, per unit of W:
///     h(y) = tracking.slope |y - tracking.place| + excess.slope (y - excess.place)_+  within
///     bounds.
struct StateTerms {
  struct Kink {
    Vector place;
    Vector slope;
  };
  Box bounds;
  Kink tracking;
  Kink excess;

  double value(std::size_t k, double y) const {
    return tracking.slope[k] * std::abs(y - tracking.place[k]) +
           excess.slope[k] * std::max(y - excess.place[k], 0.0);
  }
  /// argmin over v of step h(v) + (v - x)^2 / 2: from the leftmost piece, each kink in turn holds v
  /// back.
  double prox(std::size_t k, double x, double step) const {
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
        largest = std::max(largest, value(k, y) - value(k, v) + mu * (v - y));
    return largest;
  }
};

/// A state y, its adjoint p, and a control u. The state carries its Dirichlet values.
struct Iterate {
  Vector state;
  Vector adjoint;
  Vector control;
  /// With the dual L1 discretisation: the multiplier of |M u|, within [-beta, beta].
  Vector l1_multiplier;
  /// With state terms: their multiplier mu, positive at an upper bound.
  Vector state_multiplier;

  std::array<Vector*, 5> fields() {
    return {&state, &adjoint, &control, &l1_multiplier, &state_multiplier};
  }
  std::array<const Vector*, 5> fields() const {
    return {&state, &adjoint, &control, &l1_multiplier, &state_multiplier};
  }
};

/// The discrete problem, in the symbols of linalg::Operators:
///     minimise   tau [ 1/2 |y - y_d|^2_(M_o) + alpha/2 |u|^2_M + q(u) ]   with   A y = B u + load,
/// where q(u) = sum beta W |u| within the bounds. The adjoint solves
///     A^T p = M_o (y_d - y) - W mu.
/// The methods leave out the factor tau.
struct Problem {
  std::shared_ptr<const linalg::Level> level;
  Vector desired_state;
  Vector load;
  /// For each step, the values at the operators' Dirichlet nodes.
  std::vector<double> dirichlet_values;

  double l2_weight = 0;
  /// One step.
  Vector l1_weight;
  L1Discretization l1_discretization = L1Discretization::lumped;
  /// Whether |u| is taken per node over all times; see directional_sparsity.h.
  bool is_directional = false;
  /// Both bounds are equal where the control is fixed.
  Box bounds;
  std::optional<StateTerms> state_terms;
  /// Adds tau <linear_term, u>_W to the objective; may be empty.
  Vector linear_term;

  const linalg::Operators& operators() const { return level->operators; }

  /// argmin over v of step * beta |v| + (v - x)^2 / 2 within the bounds.
  double prox(std::size_t entry, std::size_t node, double x, double step) const {
    return bounds.project(entry, soft_threshold(x, step * l1_weight[node]));
  }
  /// The proximal map of q in the W-norm, for pointwise and directional sparsity.
  Vector prox(Vector x, double step) const;
  /// Whether q is smooth at this control value: neither at a bound nor at the kink.
  bool is_inactive(std::size_t entry, std::size_t node, double u) const {
    const bool is_inside = bounds.is_inside(entry, u);
    const bool has_kink = l1_weight[node] > 0;
    return is_inside && (u != 0 || !has_kink);
  }

  /// -2 and 2 at the lower and upper bound, 0 where u is zero, and otherwise its sign.
  Vector active_set(const Vector& u) const;

  /// Sets the Dirichlet values, moves the control into its bounds, and gives the point the
  /// multipliers that this problem has.
  void make_feasible(Iterate& x) const;
  Iterate zero_iterate() const;

  /// load + B u - A y, and M_o (y_d - y) - W mu - A^T p, in the free rows.
  Vector state_residual(const Iterate& x) const;
  Vector adjoint_residual(const Iterate& x) const;
  /// W^-1 B^T p: the adjoint as the control feels it.
  Vector control_adjoint(const Vector& p) const;
  /// The same, less the linear term: all that pulls the control away from 0.
  Vector pull(const Vector& p) const;
  /// W^-1 M u
  Vector smoothed(const Vector& u) const;
  /// W^-1 alpha M u - pull(p): the gradient of the smooth terms if p is the adjoint for u.
  Vector gradient(const Iterate& x) const;
  /// The W-norm of a control-like vector.
  double control_norm(const Vector& v) const {
    return weighted_norm(v, operators().control_weights);
  }
};

}  // namespace spoc::optim
