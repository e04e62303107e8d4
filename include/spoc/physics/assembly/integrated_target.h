#pragma once

#include "spoc/algebra/operators/operators.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. Turns the nodal values of the desired state into those of its L2 projection on what
/// is observed, and returns the part of the tracking term that no discrete state can change.
double project_target(const ProblemSettings& settings, const TimeSettings& time,
                      const MeshLabels& labels, const MeshLevel& mesh, const Operators& operators,
                      Vector& target);

}  // namespace spoc
