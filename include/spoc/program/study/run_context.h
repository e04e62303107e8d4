#pragma once

#include <string>

#include "spoc/base/watchdog.h"
#include "spoc/output/files/checkpoint.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// What the runs of all kinds of problem share. All members are collective.
struct RunContext {
  const Communicator& comm;
  const Settings& settings;
  /// Output/Title, or else the parameter file's name
  std::string title;
  Log& log;
  /// It has run since the program started.
  const Stopwatch& clock;
  Watchdog& watchdog;
  /// About the input
  Remarks remarks;
};

/// Decides when a checkpoint is due, and what a failure to write one means.
class CheckpointKeeper {
 public:
  /// Takes the fingerprint of the input now, before anyone can change the files.
  explicit CheckpointKeeper(const RunContext& context);

  /// The checkpoint of this problem, if the directory has one; an InputError if it has another's.
  std::optional<CheckpointReader> open(const OutputDirectory& directory) const;
  bool is_due() const;
  /// Calls `write` with a header that has the fingerprint. A failure is only a warning, unless the
  /// run is about to stop.
  void save(bool is_stopping, const std::function<void(CheckpointHeader)>& write);

 private:
  const RunContext& context_;
  CheckpointHeader fingerprint_;
  double last_saved_ = 0;
};

}  // namespace spoc
