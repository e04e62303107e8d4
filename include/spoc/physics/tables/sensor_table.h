#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. Fills the problem's sensors from its file. Errors
/// start with `key`.
Remarks read_sensors(const Communicator& comm, const Parameter& key, ProblemSettings& problem);

}  // namespace spoc
