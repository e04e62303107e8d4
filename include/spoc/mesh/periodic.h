#pragma once

#include "spoc/mesh/forest.h"

namespace spoc {

/// Collective. The forest whose meshes have one node for all that periodic boundaries tie together,
/// and no faces there. Bonded faces share their nodes too where they match, and stay listed.
/// Periodic boundaries that do not match are an InputError.
std::unique_ptr<Forest> with_periodic_boundaries(std::unique_ptr<Forest> forest,
                                                 const MeshSettings& settings);

}  // namespace spoc
