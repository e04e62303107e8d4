#pragma once

#include "spoc/optim/methods.h"
#include "spoc/optim/newton_system.h"

namespace spoc::optim {

/// A primal-dual point of the proximal method of multipliers. The adjoint is the multiplier of the
/// state equation, and the control may lie outside its bounds.
struct PmmPoint {
  Iterate x;
  /// The multiplier z of the control bounds.
  Vector bound_multiplier;
};

/// The optimality conditions (3.1) of one subproblem, in mass-weighted inner products. The paper's
/// penalties beta and rho are taken without unit; the task's curvature and gain supply it.
class PmmSubproblem {
 public:
  PmmSubproblem(const Task& task, const PmmPoint& centre, double beta, double rho);

  struct Residual {
    Vector state_rows;
    Vector adjoint_rows;
    /// The proximal point of the control; the natural map is control - target.
    Vector target;
    /// The squared norm Theta.
    double merit = 0;
  };

  /// 1 / (alpha + proximal weight)
  double zeta() const { return zeta_; }

  /// Also sets the state multiplier that goes with x.
  Residual residual(Iterate& x) const;
  NewtonMatrix matrix(const Iterate& x, const Residual& residual) const;
  /// <T, d> at x, where T is the subproblem's monotone saddle operator in state and adjoint, with
  /// the control at its proximal point. Along a Newton direction it rises from below 0; without
  /// state bounds it is the slope of the subproblem's dual function.
  double slope(const Iterate& x, const Residual& residual, const BlockVector& direction) const;
  /// The squared size of the proximal terms at x, in the norm of the merit.
  double proximal_size(const Iterate& x, const Vector& bound_multiplier) const;
  /// The monitor's residual with the control's proximal term added.
  double proximal_residual(const Assessment& estimate) const {
    return estimate.proximal_residual(centre_.x.control, control_proximity_);
  }
  /// The update (2.8).
  Vector bound_multiplier(const Vector& control) const;

 private:
  double proximal_point(std::size_t entry, std::size_t node, double argument) const;

  const Problem& problem_;
  const PmmPoint& centre_;
  double control_penalty_;
  double state_penalty_;
  /// 1 / (the penalty on the state equation)
  double delta_;
  double control_proximity_;
  double state_proximity_;
  double zeta_;
};

/// Algorithm pADMM: a cheap approximation for a cold start.
PmmPoint proximal_admm(const Task& task, NewtonSolver& solver, Iterate start);

}  // namespace spoc::optim
