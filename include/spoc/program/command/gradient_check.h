#pragma once

#include "spoc/base/log.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// Collective. Prints the Taylor test of the problem's gradient; a RunError if it fails.
void check_gradient(const Communicator& comm, const Settings& settings, Log& log);

}  // namespace spoc
