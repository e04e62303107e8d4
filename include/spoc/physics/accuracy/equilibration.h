#pragma once

#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// The integrals of a right-hand side against the shape functions, by local cell and by entry of
/// the mesh's boundary.
struct Loads {
  std::vector<CornerWeights> of_cells;
  std::vector<CornerWeights> of_faces;
};

/// Collective. The fluxes of Equilibrated for a Galerkin solution, by Ladevèze's method: around
/// each node, the moments of the fluxes against its shape function are those nearest to the
/// solution's own that balance each cell.
Vector equilibrated_fluxes(const EllipticEquation& equation, const Vector& solution, Loads loads);

}  // namespace spoc
