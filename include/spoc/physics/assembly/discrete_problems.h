#pragma once

#include <vector>

#include "spoc/physics/assembly/assembly.h"
#include "spoc/physics/assembly/nodal_data.h"

namespace spoc {

/// Collective. The discrete problem on every mesh of the hierarchy, coarsest first.
std::vector<DiscreteProblem> make_problems(const ProblemSettings& settings,
                                           const MeshHierarchy& meshes,
                                           const AssembledLevels& assembled,
                                           DataAccount* finest = nullptr);

/// The checks that need no more than the groups of the mesh.
void check_labels(const ProblemSettings& settings, const MeshLabels& labels);

/// Collective. The checks that need a mesh and no matrices: of the axis and the sensors. Returns
/// notes for the user.
std::vector<std::string> check_places(const ProblemSettings& settings, const MeshHierarchy& meshes);

/// Collective. The checks that only the finest mesh can decide: the state equation has one
/// solution, and the regions are not empty.
void check_well_posed(const ProblemSettings& settings, const AssembledLevels& assembled,
                      const DiscreteProblem& finest);

}  // namespace spoc
