#pragma once

#include <cmath>
#include <vector>

#include "spoc/algebra/linear/vector.h"
#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {

/// The primal-dual barrier for a sum of hinges  price * max(sign * (v - place), 0)  in each entry
/// of a vector v. A bound is a hinge with an infinite price.
///
/// A hinge has a multiplier z between 0 and its price, and the slacks t - s = sign * (place - v),
/// with z t = mu = (price - z) s on the central path. A bound has s = 0.
class Barrier {
 public:
  /// `weights` has one step, and must outlive the barrier.
  Barrier(const Vector& shape, const Vector& weights)
      : shape_(Vector::zeros_like(shape)), weights_(weights) {}

  /// Collective. It leaves out the entries whose price is 0 or whose place is infinite.
  void add(double sign, const Vector& places, const Vector& prices);
  /// The bounds of the entries that are not fixed, and l1_weight |v|. That is a hinge where 0 lies
  /// inside the bounds, plus a linear term whose slope goes to `slope`.
  void add_l1_and_bounds(const Box& bounds, const Vector& l1_weight, Vector& slope);
  /// Puts all pairs on the central path, with slacks of at least `least_slack` at the bounds.
  void start(const Vector& v, double mu, double least_slack);

  /// sum sign * z: the barrier's part of the gradient.
  Vector force() const;
  /// With the multipliers eliminated, the force changes by  diagonal * dv + shift  in a Newton step
  /// towards `target`. After a call of `follow`, the shift has Mehrotra's second-order term.
  Vector diagonal() const;
  Vector shift(const Vector& v, double target, bool is_corrector);
  /// Gondzio's corrector: the shift that also draws the products after a step of this length back
  /// to within a factor of 10 of `target`. `undo_recentring` goes back to the shift before it.
  Vector recentred_shift(const Vector& v, double target, double step);
  void undo_recentring() { hinges_.swap(earlier_hinges_); }
  /// Finds the changes of the multipliers and slacks, and returns this rank's longest step that
  /// keeps them positive.
  double follow(const Vector& dv);
  void advance(double step);
  /// This rank's weighted sum of the products after a step, and that of their weights.
  std::array<double, 2> complementarity(double step) const;
  /// Collective. The weighted mean of the products of two barriers after a step; those of `other`
  /// are measured in `other_unit`.
  double mean_product_with(const Barrier& other, double step, double other_unit = 1) const;

 private:
  struct Hinge {
    std::size_t entry;
    double weight;
    double sign;
    double place;
    /// z, and price - z, which is infinite for a bound
    double z;
    double room;
    double t = 0;
    double s = 0;
    double dz = 0;
    double dt = 0;
    double ds = 0;
    /// What z t and room s are to gain, and dz for dv = 0
    double gain = 0;
    double room_gain = 0;
    double shift = 0;

    bool is_bound() const { return room == HUGE_VAL; }
    double stiffness() const { return 1 / (t / z + s / room); }
  };

  Vector shift_for_gains(const Vector& v);

  Vector shape_;
  const Vector& weights_;
  std::vector<Hinge> hinges_;
  std::vector<Hinge> earlier_hinges_;
};

}  // namespace spoc
