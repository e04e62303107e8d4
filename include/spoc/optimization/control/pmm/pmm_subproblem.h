#pragma once

#include <functional>
#include <memory>

#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/optimization/control/schemes/proximal_multipliers.h"

namespace spoc {

/// A primal-dual point of a proximal method of multipliers. The adjoint is the multiplier of the
/// state equation, and the control may lie outside its bounds.
struct PmmPoint {
  Iterate x;
  /// The multiplier z of the control bounds.
  Vector bound_multiplier;
  /// The multiplier of the L1 term, in a method that has one.
  Vector kink_multiplier;
};

/// The optimality conditions of one subproblem, in mass-weighted inner products. State equation and
/// state terms are the same in both methods; they differ in how they treat the control.
class PmmSubproblem {
 public:
  PmmSubproblem(const MethodContext& context, const PmmPoint& centre, PmmPenalties penalties);
  virtual ~PmmSubproblem() = default;

  struct Residual {
    Vector state_rows;
    Vector adjoint_rows;
    /// Where a step with the diagonal of the Hessian takes the control.
    Vector target;
    /// That diagonal over W; infinite where the control is held at its target.
    Vector diagonal;
    /// The squared norm Theta.
    double merit = 0;
  };

  /// Also sets the state multiplier that goes with x.
  Residual residual(Iterate& x) const;
  NewtonMatrix matrix(const Iterate& x, const Residual& residual) const;

  /// <T, d> at x, where T is the subproblem's monotone saddle operator. Along a Newton direction it
  /// rises from below 0, and it is the slope of the convex function that the method minimises.
  double slope(const Iterate& x, const Residual& residual, const BlockVector& direction) const;

  /// Sets the point's new multipliers, and returns the control that it stands for: at a bound or
  /// at zero where they say so, although the penalty leaves the iterate a little off.
  virtual Vector update_multipliers(PmmPoint& point, const Residual& residual) const = 0;

  /// Whether the residual is below the size of the proximal terms, which is the papers' epsilon_k.
  /// Returns their ratio in `excess`.
  bool is_solved(const PmmPoint& point, const Residual& residual, const Assessment& estimate,
                 double& excess) const;

 protected:
  /// `residual.target` comes with the gradient of the smooth and proximal terms.
  virtual void finish_control(const Vector& control, Residual& residual) const = 0;
  virtual double control_slope(const Iterate& x, const Residual& residual,
                               const BlockVector& direction) const = 0;
  /// z + penalty (u - project(u + z / penalty)), exactly 0 inside the bounds.
  double bound_force(std::size_t entry, double u) const {
    const double shifted = u + centre_.bound_multiplier[entry] / control_penalty_;
    return control_penalty_ * (shifted - problem_.bounds().project(entry, shifted));
  }
  double at_bound_or(std::size_t entry, double force, double otherwise) const {
    return force > 0   ? problem_.bounds().upper[entry]
           : force < 0 ? problem_.bounds().lower[entry]
                       : otherwise;
  }

  const DiscreteProblem& problem_;
  const PmmPoint& centre_;
  double curvature_;
  double control_penalty_;
  double state_penalty_;
  /// 1 / (the penalty on the state equation)
  double delta_;
  double control_proximity_;
  double state_proximity_;
  /// 1 / (alpha + control_proximity_)
  double step_;
};

struct PmmRules {
  std::function<std::unique_ptr<PmmSubproblem>(const PmmPoint&, PmmPenalties)> make_subproblem;
  double penalty_growth = 0;
  int max_newton_steps = 0;
  /// A subproblem solved in this many steps earns the full growth.
  int easy_steps = 0;
  bool searches_by_slope = true;
};

/// The proximal method of multipliers on a control problem, until the monitor ends it. The
/// context's curvature is the unit of the penalties.
void run_pmm(const MethodContext& context, NewtonSolver& solver, const PmmRules& rules,
             PmmPoint centre, PmmPenalties penalties);

/// Algorithm pADMM: a cheap approximation for a cold start.
PmmPoint proximal_admm(const MethodContext& context, NewtonSolver& solver, Iterate start);

}  // namespace spoc
