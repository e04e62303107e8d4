#pragma once

#include <map>
#include <memory>
#include <vector>

#include "spoc/app/settings.h"
#include "spoc/fem/mesh_hierarchy.h"
#include "spoc/io/checkpoint.h"
#include "spoc/optim/solve.h"

namespace spoc::app {

/// What one step of a study hands to the next, and a checkpoint to a later run.
struct Snapshot {
  /// The keys of the step that it comes from.
  io::Assignments assignments;
  /// The point lives on the finest of these.
  std::shared_ptr<const fem::MeshHierarchy> meshes;
  /// That mesh's cells, with the depths that an adaptive study wants next.
  std::vector<fem::CellKey> leaves;
  optim::Iterate point;
  /// The solutions of the steps before, on the same mesh, where a study measures errors against
  /// its finest level.
  std::vector<optim::Iterate> earlier;
  bool is_mid_solve = false;

  /// Collective. The point and the earlier solutions on another mesh of the same forest. The point
  /// gets `steps` steps.
  void move_to(const fem::MeshLevel& mesh, int steps);

  /// Collective. `header` brings the problem, the records and the history.
  static void save(const io::OutputDirectory& directory, const io::CheckpointHeader& header,
                   const fem::MeshLevel& mesh, const std::vector<fem::CellKey>& leaves,
                   const optim::Iterate& point, const std::vector<optim::Iterate>& earlier);
  /// Collective. An InputError if the checkpoint is from another problem than `base`.
  static Snapshot load(const Communicator& comm, const io::CheckpointReader& checkpoint,
                       const Settings& base);
};

/// Collective. The keys that make the problem what it is and differ from their defaults.
std::map<std::string, std::string> fingerprint(const Communicator& comm, const Settings& settings);

}  // namespace spoc::app
