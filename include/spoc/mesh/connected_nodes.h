#pragma once

#include "spoc/mesh/mesh_level.h"

namespace spoc {

constexpr double no_label = -1;

/// Collective. For each node at which `used` is not 0 in some step, the largest global index among
/// those that cells join it to through such nodes; `no_label` for the others. Its ghosts are fresh.
Vector label_connected_nodes(const MeshLevel& mesh, const Vector& used,
                             bool crosses_contacts = false);

}  // namespace spoc
