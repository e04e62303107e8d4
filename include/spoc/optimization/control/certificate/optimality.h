#pragma once

#include <optional>

#include "spoc/optimization/control/certificate/pde_solver.h"
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/certificate/state_feasibility.h"

namespace spoc {

/// How far a point is from optimal, if its state and adjoint belong to its control.
///
/// The residual is |u - prox_t(u - t g)|_W / (t G). The gradient scale G = max(|p|, alpha |u|) and
/// the step t = |u| / G come from the point itself, so the residual has no unit and does not depend
/// on the mesh: it is the relative gradient where the control is inactive, and the relative change
/// of the control where the active set is wrong.
class Assessment {
 public:
  /// `gain` is the norm of the map from control to state. Only state terms need the state without
  /// control.
  Assessment(const DiscreteProblem& problem, Iterate point, double gain,
             const Vector& uncontrolled_state);

  const Iterate& point() const { return point_; }
  Iterate take_point() { return std::move(point_); }
  /// W^-1 times the gradient of the smooth terms, with that of the state terms.
  const Vector& gradient() const { return gradient_; }
  double residual() const { return residual_; }
  double objective() const { return objective_; }
  /// |C y - d|, or a small share of |d| if that is more, as a W-norm of the state.
  double misfit_scale() const { return misfit_scale_; }
  double step() const { return step_; }
  /// The parts of the residual that are due to the state terms, and to the errors of the solves.
  double state_term_residual() const { return state_feasibility_.residual; }
  double solve_residual() const { return solve_residual_; }

  /// Lets residual and gap answer for what the solves have left, and takes its first-order effect
  /// out of the objective.
  void include(const SolveError& error);
  /// The residual of the problem with weight/2 |u - centre|^2_W added.
  double proximal_residual(const Vector& centre, double weight) const;

  /// The bound on J(u) - J(u*), without the error of the printed objective; infinite if there is no
  /// finite one.
  double control_gap() const;
  /// Looks for a smaller bound, at a few times the cost.
  void sharpen_gap();
  /// The size of the terms that the control moves, to first order. No constant enters it.
  double control_terms_size() const { return control_terms_size_; }
  /// Below this, a change of the objective means nothing.
  double negligible_objective() const { return negligible_objective_; }

  Figures figures() const;

 private:
  double gap_for(double dual_factor) const;
  double objective_rounding() const;

  const DiscreteProblem* problem_;
  Iterate point_;
  Vector gradient_;
  Vector gradient_error_;
  StateFeasibility state_feasibility_;
  double objective_ = 0;
  double objective_error_ = 0;
  /// |C y - d|^2_R / 2, without the factor tau
  double tracking_term_ = 0;
  double l1_term_ = 0;
  double control_l2_ = 0;
  double control_l1_ = 0;
  double control_terms_size_ = 0;
  double negligible_objective_ = 0;
  double gradient_scale_ = 0;
  double misfit_scale_ = 0;
  double step_ = 0;
  double solve_residual_ = 0;
  double residual_ = 0;
  mutable std::optional<double> control_gap_;
};

}  // namespace spoc
