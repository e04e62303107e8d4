#pragma once

#include "spoc/mesh/mesh_hierarchy.h"
#include "spoc/physics/assembly/field_values.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// What the results need of a problem's data, and its solver does not.
struct DataAccount {
  /// For each step, the load in the rows of the Dirichlet nodes.
  std::vector<double> dirichlet_load;
  double source_total = 0;
  std::array<double, 2> source_range{};
  /// The desired state by node, where the problem has it among the readings of sensors.
  Vector target;
};

/// Collective. The problem on mesh `index` of the hierarchy, whose operators are `level`.
Problem make_problem(const ProblemSettings& settings, const MeshHierarchy& meshes,
                     std::size_t index, std::shared_ptr<const Level> level,
                     DataAccount* account = nullptr);

}  // namespace spoc
