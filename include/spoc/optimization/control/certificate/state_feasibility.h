#pragma once

#include "spoc/optimization/control/certificate/pde_solver.h"

namespace spoc {

/// How well a state and its multiplier meet the conditions of the state terms.
struct StateFeasibility {
  /// The larger of the relative violation and the relative defect in complementarity.
  double residual = 0;
  /// In the unit of the state; empty if no bound is finite.
  std::optional<double> largest_violation;

  /// Collective. A bound is judged by its distance from `uncontrolled`, the state without control.
  /// That scale knows neither the target nor any constant or large value elsewhere.
  static StateFeasibility of(const StateTerms& terms, const Iterate& x, const Vector& uncontrolled,
                             double misfit_scale);
};

/// Collective. Whether the point's state multiplier mu is a Farkas certificate: the mu-weighted
/// excess of the state over its bounds stays positive for every admissible control. Infinite
/// control bounds count as 1e8 times the point's largest control value.
bool proves_infeasible(const DiscreteProblem& problem, Multigrid multigrid, const Iterate& point);

}  // namespace spoc
