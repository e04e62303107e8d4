#pragma once

#include "spoc/app/settings.h"
#include "spoc/base/log.h"

namespace spoc::app {

/// Collective. Prints the Taylor test of the problem's gradient; a RunError if it fails.
void check_gradient(const Communicator& comm, const Settings& settings, Log& log);

}  // namespace spoc::app
