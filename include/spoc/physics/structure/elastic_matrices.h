#pragma once

#include "spoc/algebra/elastic/node_matrix.h"
#include "spoc/physics/general/general_space.h"
#include "spoc/physics/structure/solids.h"

namespace spoc {

/// stiffness displacement = expansion warming + forces, without any support.
struct ElasticMatrices {
  NodeMatrix stiffness;
  NodeMatrix expansion;
  /// In magnitude
  double largest_expansion = 0;
};

/// Collective. All contacts of the mesh must be bonded.
ElasticMatrices assemble_elasticity(const GeneralSpace& space, const Solids& solids);

}  // namespace spoc
