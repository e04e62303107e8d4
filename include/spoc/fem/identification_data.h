#pragma once

#include "spoc/fem/mesh_level.h"
#include "spoc/fem/problem_settings.h"
#include "spoc/optim/identification.h"

namespace spoc::fem {

/// Collective. The cell data of Problem = potential. Gives `problem` the data that are made from an
/// exact potential, and the state bounds of L-infinity fitting.
optim::Identification make_identification(const ProblemSettings& settings, const MeshLevel& mesh,
                                          optim::Problem& problem);

}  // namespace spoc::fem
