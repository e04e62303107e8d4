#pragma once

#include "spoc/base/log.h"
#include "spoc/optimization/control/drivers/solve.h"
#include "spoc/tasks/common/discretization.h"

namespace spoc {

/// The part of a checkpoint that belongs to a search for actuators.
struct SearchMemory {
  /// From the checkpoint of a resumed run, until a search takes it
  std::string stored;
  /// Collective. Set while there is a search that has not come to its end.
  std::function<std::string()> present;
};

/// What a task on a mesh is given.
struct MeshRequest {
  const Settings& settings;
  const Discretization& discretization;
  const Observer& observer;
  std::optional<WarmStart> start;
  SearchMemory& memory;
};

/// What a task without a mesh is given.
struct MatrixRequest {
  const Communicator& comm;
  const Settings& settings;
  Log& log;
  /// Tells the user what was passed over or changed.
  std::function<void(const std::string&)> note;
  const RestartObserver& observer;
  /// Then the input is only read and checked.
  bool is_check = false;
};

}  // namespace spoc
