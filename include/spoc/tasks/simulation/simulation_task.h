#pragma once

#include "spoc/tasks/common/run.h"

namespace spoc {

// Problem = simulation: the state equation alone. Both are collective.

Answer simulate_density(const MeshRequest& request);
Answer simulate_actuators(const MeshRequest& request);

}  // namespace spoc
