#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "spoc/base/log.h"
#include "spoc/output/files/checkpoint.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// Collective. All files that a run reads, in any step of its study.
std::vector<std::filesystem::path> input_files(const Communicator& comm, const Settings& settings);

/// Collective. A header with what makes the problem the one that it is: the keys that differ from
/// their defaults, and digests of the files.
CheckpointHeader fingerprint(const Communicator& comm, const Settings& settings);

/// An InputError if the checkpoint is from another problem than that of `present`.
void check_same_problem(const CheckpointReader& checkpoint, const CheckpointHeader& present,
                        Log& log);

}  // namespace spoc
