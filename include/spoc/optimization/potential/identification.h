#pragma once

#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/optimization/potential/cell_masses.h"

namespace spoc {

/// With a DiscreteProblem's equation, data and state terms, and its L2 weight alpha:
///     minimise  F_gamma(S(u)) + |u|^2 / 2  within the bounds,    F = (tracking + state terms) /
///     alpha,
/// where F_gamma is the Moreau-Yosida envelope of F, and all its integrals are lumped.
struct Identification {
  CellMasses masses;
  /// By cell.
  Box bounds;
  Vector start;
  double moreau_yosida = 0;
};

struct IdentificationResult : SolverResult {
  /// By cell. The solution's control is its mean at the nodes.
  Vector potential;
};

/// Collective. Both return the last iterate. A warm start needs a control and a fitting multiplier.
IdentificationResult identify_by_newton(const DiscreteProblem& problem,
                                        const Identification& identification,
                                        const SolverSettings& settings, const Observer& observer,
                                        const Iterate* warm_start);
IdentificationResult identify_by_extragradient(const DiscreteProblem& problem,
                                               const Identification& identification,
                                               const SolverSettings& settings,
                                               const Observer& observer, const Iterate* warm_start);

}  // namespace spoc
