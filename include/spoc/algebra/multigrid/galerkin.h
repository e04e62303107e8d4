#pragma once

#include "spoc/algebra/multigrid/level.h"

namespace spoc {

/// Collective. Gives `level` a coarser one with the matrices P^T X P, for the interpolation P from
/// this rank's `n_coarse` and the other ranks' nodes. The weights must not be negative, and the
/// rows of Dirichlet nodes must be empty. The new level carries only what the coupled cycle needs.
Level& add_galerkin_level(Level& level, const InterpolationRows& rows, std::size_t n_coarse);

/// Collective. Gives `level` such coarser ones all the way down, with the interpolations of a model
/// that has the same nodes.
void add_galerkin_levels_like(Level& level, const Level& model);

}  // namespace spoc
