#pragma once

#include "spoc/optimization/control/schemes/barrier.h"
#include "spoc/optimization/potential/potential_newton_system.h"

namespace spoc {

/// Collective. Moves u by `step` du, or by so much less that the state stays near its tangent and
/// the equation elliptic, and sets y. Returns the step taken. If none will do, it throws
/// LostEllipticity or returns 0.
double move_potential(PotentialEquation& equation, const Vector& weights,
                      const PotentialNewtonSystem::Step& direction, double step, PotentialPoint& x);

/// Newton steps for the critical point conditions with every kink and bound smoothed by a barrier,
/// whose width falls by Mehrotra's rule. The fitting term acts on v = y - gamma p. All members are
/// collective.
class PotentialPath {
 public:
  /// `start` must have its state.
  PotentialPath(const DiscreteProblem& problem, const Identification& data, const Fitting& fitting,
                PotentialEquation& equation, PotentialNewtonSystem& system, PotentialPoint start);

  /// Returns the length of the step, which is 0 if the path cannot go on.
  double step(double accuracy);
  /// Its potential need not be within the bounds.
  const PotentialPoint& point() const { return x_; }
  /// The barrier parameter
  double width(double step = 0) const { return control_.mean_product_with(fit_, step); }

 private:
  struct Direction {
    PotentialNewtonSystem::Step step;
    Vector dv;
    double longest = 0;
  };

  void start_barriers();
  void set_multiplier();
  Direction direction(double target, bool is_corrector, double accuracy);

  const DiscreteProblem& problem_;
  const Identification& data_;
  const Fitting& fitting_;
  PotentialEquation& equation_;
  PotentialNewtonSystem& system_;
  PotentialPoint x_;
  Vector v_;
  Barrier control_;
  Barrier fit_;
  /// dp = v_gain_ dv + shift
  Vector v_gain_;
  PotentialLaws laws_;
};

}  // namespace spoc
