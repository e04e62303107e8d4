#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/assembly/assembly.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/matrices/field_values.h"
#include "spoc/physics/nonlinear/nonlinear_terms.h"

namespace spoc {

/// What the results need of a problem's data, and its solver does not.
struct DataAccount {
  /// For each step, the load in the rows of the Dirichlet nodes.
  std::vector<double> dirichlet_load;
  /// As in Load
  std::map<std::string, double> source_totals;
  std::array<double, 2> source_range{};
  /// The desired state by node, where the problem has it among the readings of sensors.
  Vector target;
  std::shared_ptr<const Space> space;
  /// Empty for a steady or periodic problem
  Vector initial_state = {};
  /// By owned node: whether the state's bounds and rate limit hold. Empty if there are none.
  std::vector<bool> is_limited = {};
  /// The problem's nonlinearity; may be null.
  std::shared_ptr<const NonlinearTerms> nonlinear_terms = {};
};

/// Collective. The nodal values of a given control, which are 0 where none can act.
Vector control_values(const Field& control, const ProblemSettings& settings,
                      const MeshLabels& labels, const MeshLevel& mesh, const Operators& operators);

/// Collective. The problem on mesh `index` of the hierarchy.
DiscreteProblem make_problem(const ProblemSettings& settings, const MeshHierarchy& meshes,
                             const AssembledLevels& assembled, std::size_t index,
                             DataAccount* account = nullptr);

}  // namespace spoc
