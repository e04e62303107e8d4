#pragma once

#include "spoc/physics/assembly/assembly.h"
#include "spoc/physics/findings/findings.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

class Structure;

/// Collective. The L1 threshold and the largest curvature of the tracking term, on the finest mesh.
/// Terms in the state are left out, and the control's bounds are widened to include 0.
WeightScales find_weight_scales(const Settings& settings, const MeshHierarchy& meshes,
                                const AssembledLevels& assembled,
                                const std::shared_ptr<const Structure>& structure);

ProblemSettings with_absolute_weights(ProblemSettings problem, const WeightScales& scales);

}  // namespace spoc
