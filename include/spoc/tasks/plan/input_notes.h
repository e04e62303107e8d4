#pragma once

#include <string>
#include <vector>

#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// Collective. Says which of the keys that were set have no effect, in any step of the study, and
/// whether no key describes a problem at all.
Remarks input_notes(const Communicator& comm, const Settings& settings);

}  // namespace spoc
