#pragma once

#include "spoc/optimization/control/problem/iterate.h"
#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {

/// The traits of a problem that not every method can take.
enum Feature : unsigned {
  zero_l2_weight = 1,
  dual_l1 = 2,
  state_bounds = 4,
  directional_sparsity = 8,
  unknown_potential = 16
};

/// What lies below the smooth terms: at a control v they are at least their value at u plus
///     gradient^T W (v - u) + curvature/2 |v - u|^2_W.
struct LowerModel {
  const Vector& gradient;
  /// By how much each entry of the gradient may be wrong; empty for not at all.
  const Vector& gradient_error;
  double curvature;
  /// The factor on the adjoint and the state multiplier that gave the gradient.
  double dual_factor;
};

/// A convex term of the objective with kinks or bounds, as a function of the control or of the
/// state. Norms are weighted by W, and the factor tau is left out. All members are collective.
class NonsmoothTerm {
 public:
  virtual ~NonsmoothTerm() = default;
  /// What a method must support to take this term.
  virtual unsigned features() const = 0;
  virtual double value(const Iterate& x) const = 0;
  /// argmin over v of step * term(v) + |v - x|^2 / 2.
  virtual Vector prox(Vector x, double step) const = 0;
  /// The pattern of that map's generalised derivative at its result v: 0 where a kink or bound
  /// holds v, and 1 where v follows x.
  virtual Vector prox_derivative(const Vector& v) const = 0;
  /// The term's part of the bound on J(u) - J(u*); infinite if there is no finite one.
  virtual double gap_share(const Iterate& x, const LowerModel& model) const = 0;
  /// Moves x into the term's domain, and gives it the term's multiplier if it has none.
  virtual void make_feasible(Iterate& x) const = 0;
};

}  // namespace spoc
