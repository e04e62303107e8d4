#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// What is lost where regions snap to whole cells, and where the nodes do not see the detail of the
/// desired state. A coarser mesh may lose just the same, so no comparison of meshes shows it.
struct MissedData {
  /// By owned cell: the change of the objective, to first order and with its sign
  std::vector<double> terms;
  /// This rank's integral of the squared control where it should be and is not, or the reverse
  double control_squared = 0;
};

/// Collective. `target` is the desired state at the nodes.
MissedData missed_data(const ProblemSettings& settings, const MeshHierarchy& meshes,
                       const Vector& target, const Iterate& x);

}  // namespace spoc
