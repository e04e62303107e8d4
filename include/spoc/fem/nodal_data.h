#pragma once

#include "spoc/fem/mesh_hierarchy.h"
#include "spoc/fem/problem_settings.h"

namespace spoc::fem {

/// The nodal values of a field at the ends of all steps. Collective; a value that is not finite
/// is an InputError.
Vector interpolate(const Field& field, const MeshLevel& mesh, const TimeSettings& time);

/// Collective. The problem on mesh `index` of the hierarchy, whose operators are `level`.
optim::Problem make_problem(const ProblemSettings& settings, const MeshHierarchy& meshes,
                            std::size_t index, std::shared_ptr<const linalg::Level> level);

}  // namespace spoc::fem
