#pragma once

#include <map>
#include <memory>
#include <vector>

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/optimization/control/drivers/solve.h"
#include "spoc/output/files/checkpoint.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// What one step of a study hands to the next, and a checkpoint to a later run.
struct Snapshot {
  /// The keys of the step that it comes from.
  Assignments assignments;
  /// The point lives on the finest of these.
  std::shared_ptr<const MeshHierarchy> meshes;
  /// That mesh's cells, with the depths that an adaptive study wants next.
  std::vector<CellKey> leaves;
  Iterate point;
  /// The solutions of the steps before, on the same mesh, where a study measures errors against
  /// its finest level.
  std::vector<Iterate> earlier;
  bool is_mid_solve = false;

  /// Collective. The point and the earlier solutions on another mesh of the same forest. The point
  /// gets `steps` steps.
  void move_to(const MeshLevel& mesh, int steps);

  /// Collective. `header` brings the problem, the records and the history.
  static void save(OutputDirectory& directory, const CheckpointHeader& header,
                   const MeshLevel& mesh, const std::vector<CellKey>& leaves, const Iterate& point,
                   const std::vector<Iterate>& earlier);
  /// Collective. The checkpoint must be from the problem of `base`.
  static Snapshot load(const Communicator& comm, const CheckpointReader& checkpoint,
                       const Settings& base);
};

}  // namespace spoc
