#pragma once

#include "spoc/base/log.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

// A whole run, from its keys to its files, as the command and the library both make it. All is
// collective.

/// `file` and `output` may be empty.
std::shared_ptr<const Settings> read_settings(const Communicator& comm, const std::string& file,
                                              const std::vector<std::string>& assignments,
                                              const std::string& output = "",
                                              Settings::Functions functions = {});

struct JobOptions {
  /// The parameter file, for titles.
  std::string file;
  /// Only checks the input.
  bool is_check = false;
  bool resumes = false;
  /// Local to this rank.
  std::function<bool()> is_asked_to_stop;
};

struct JobEnd {
  Status status = Status::converged;
  /// Why it has not converged.
  std::string shortfall;
  /// Empty unless a choice of actuators is not proved.
  std::string missing_proof;
};

JobEnd run_job(const Communicator& comm, const Settings& settings, const JobOptions& options,
               Log& log, const Stopwatch& clock);

}  // namespace spoc
