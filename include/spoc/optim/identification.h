#pragma once

#include "spoc/linalg/cell_masses.h"
#include "spoc/optim/result.h"
#include "spoc/optim/solver_settings.h"

namespace spoc::optim {

/// With a Problem's equation, data and state terms, and its L2 weight alpha:
///     minimise  F_gamma(S(u)) + |u|^2 / 2  within the bounds,    F = (tracking + state terms) /
///     alpha,
/// where F_gamma is the Moreau-Yosida envelope of F, and all its integrals are lumped.
struct Identification {
  linalg::CellMasses masses;
  /// By cell.
  Box bounds;
  Vector start;
  double moreau_yosida = 0;
};

/// Collective. Returns the last iterate. Its control is the nodal mean of the potential, its state
/// multiplier the dual variable; a warm start is of that form too.
Result identify(const Problem& problem, const Identification& identification,
                const SolverSettings& settings, const Observer& observer,
                const Iterate* warm_start);

}  // namespace spoc::optim
