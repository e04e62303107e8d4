#pragma once

#include "spoc/mesh/mesh_level.h"
#include "spoc/optimization/potential/identification.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. The cell data of Problem = potential. Gives `problem` the data that are made from an
/// exact potential, and the state bounds of L-infinity fitting.
Identification make_identification(const ProblemSettings& settings, const MeshLevel& mesh,
                                   DiscreteProblem& problem);

}  // namespace spoc
