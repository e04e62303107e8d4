#pragma once

#include <memory>
#include <optional>

#include "spoc/algebra/operators/control_space.h"
#include "spoc/optimization/control/problem/nonsmooth_term.h"

namespace spoc {

/// The L1 term q(u) with the bounds on the control. Its forms differ in what the L1 norm is taken
/// of; the entrywise members and the defaults belong to the pointwise one.
class ControlTerm : public NonsmoothTerm {
 public:
  ControlTerm(std::shared_ptr<const ControlSpace> space, Box bounds, Vector l1_weight)
      : space_(std::move(space)), bounds_(std::move(bounds)), l1_weight_(std::move(l1_weight)) {}

  /// Both bounds are equal where the control is fixed.
  const Box& bounds() const { return bounds_; }
  /// beta, with one step.
  const Vector& l1_weight() const { return l1_weight_; }

  /// argmin over v of step * beta |v| + (v - x)^2 / 2 within the bounds.
  double prox_entry(std::size_t entry, std::size_t node, double x, double step) const {
    return bounds_.project(entry, soft_threshold(x, step * l1_weight_[node]));
  }
  /// Whether the term is smooth at this control value: neither at a bound nor at the kink.
  bool is_inactive(std::size_t entry, std::size_t node, double u) const {
    const bool is_inside = bounds_.is_inside(entry, u);
    const bool has_kink = l1_weight_[node] > 0;
    return is_inside && (u != 0 || !has_kink);
  }

  Vector prox_derivative(const Vector& v) const override;
  void make_feasible(Iterate& x) const override;

  /// Over W, in the entries where the term is smooth: its gradient, and its Hessian, which is
  /// `diagonal` less d d^T along each time line for the `directions` d. Both parts are empty for
  /// zero.
  struct Derivatives {
    Vector slope;
    Vector diagonal = {};
    Vector directions = {};
  };
  virtual Derivatives derivatives(const Vector& u) const;
  /// q(to) - q(from), summed without cancellation.
  virtual double change(const Vector& from, const Vector& to) const;

  /// |u - prox(u - step * gradient)|_W, with the defect of the term's multiplier if it has one.
  virtual double natural_residual(const Iterate& x, const Vector& gradient, double step) const;
  /// The quantity that the term makes sparse, with exact zeros.
  virtual Vector sparse_part(const Iterate& x) const { return x.control; }
  /// Not 0 where an actuator is needed.
  virtual Vector used_places(const Iterate& x) const { return sparse_part(x); }
  /// The least uniform weight that keeps the control at 0 against this pull, if it is known.
  virtual std::optional<double> vanishing_weight(const Vector& admissible_pull) const = 0;

  /// 0 where the sparse part is, -2 and 2 at the lower and upper bound, and otherwise its sign.
  Vector active_set(const Iterate& x) const;
  /// The W-weighted share of the entries at which the sparse part is not 0.
  double support(const Iterate& x) const;

 protected:
  const ControlSpace& space() const { return *space_; }
  /// How far the model plus l1_share times the pointwise term can fall within the bounds.
  double largest_fall(const Vector& u, const LowerModel& model, double l1_share) const;

 private:
  std::shared_ptr<const ControlSpace> space_;
  Box bounds_;
  Vector l1_weight_;
};

using ControlTermPointer = std::shared_ptr<const ControlTerm>;

/// sum beta_i W_i |u_i|
ControlTermPointer make_pointwise_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                     Vector l1_weight);

/// sum beta_i |(M u)_i| over the entries where `is_counted` is 1: Chen's dual discretisation. It
/// has no proximal map in closed form, so a multiplier stands for it, and `prox` has the bounds
/// alone.
ControlTermPointer make_dual_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                Vector l1_weight, Vector is_counted);

/// sum beta_i W_i sqrt(tau sum_j u_ij^2), after Herzog, Stadler and Wachsmuth: a node is on or off
/// for all times at once.
ControlTermPointer make_directional_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                       Vector l1_weight);

}  // namespace spoc
