#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/physics/matrices/level_sums.h"

namespace spoc {

// With [v] for the jump of v, a contact adds the integral of h [y] [v] to the weak form. Both sides
// have the same Gauss points, so what leaves one enters the other.
//
// A bonded pair has Nitsche's terms, with the flux F(y) = n . K grad y of its first side:
//     penalty [y] [v] - F(y) [v] - F(v) [y].
// They vanish for a state without a jump, and unlike an infinite h they leave the two meshes free.

/// In units of the first cell's own conductance. Stability needs up to 3 for linear elements, and 4
/// in the half cells of quadratic ones; the rest is for corners and distorted cells.
inline constexpr double bond_penalty = 20;

/// Adds those of one point of a bonded patch for the diffusion `k`.
void add_bond(const ContactPatch& patch, std::size_t point, const Tensor& k, DenseMatrix& matrix);

/// For the patch's nodes. A bad value is an InputError on this rank alone.
DenseMatrix contact_matrix(const AssemblySetting& setting, const ContactPatch& patch, double time);

/// Collective. Adds all contacts to the stiffness matrix.
void add_contacts(const AssemblySetting& setting, double time, LevelSums& sums);

}  // namespace spoc
