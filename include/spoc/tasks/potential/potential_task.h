#pragma once

#include "spoc/tasks/common/run.h"

namespace spoc {

/// Collective. Problem = potential: the coefficient u in -div(k grad y) + u y = f.
Answer solve_potential(const MeshRequest& request);

}  // namespace spoc
