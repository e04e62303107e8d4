#pragma once

#include "spoc/physics/accuracy/dirichlet_lift.h"
#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// The error of an equilibrated solution v in the energy norm is at most local + C unbalanced,
/// where C is Friedrichs' constant.
struct EnergyError {
  double local = 0;
  double unbalanced = 0;
  /// The integral of the squared right-hand side
  double forcing_squared = 0;
  /// The right-hand side less the equation of v, applied to a test function
  double weighted_residual = 0;
  /// What quadrature may have missed of those two. Of the first two it is a part already.
  double doubt_of_square = 0;
  double doubt_of_residual = 0;
};

/// Collective. By Prager and Synge's identity, and Poincaré's inequality on each cell for the rest.
/// `lift` joins v; it may be null, and `test` empty.
EnergyError energy_error(const EllipticEquation& equation, const Forcing& forcing,
                         Equilibrated solution, const DirichletLift* lift, const Vector& test);

}  // namespace spoc
