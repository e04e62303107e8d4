#pragma once

#include "spoc/base/config/field.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// The owned cells inside which a field may be farther than `distance` from any linear function;
/// none if it has no enclosure. Where it is smooth, one enclosure rules out many cells at once.
std::vector<LocalIndex> cells_with_detail(const Field& field, const MeshLevel& mesh, double time,
                                          double distance);

}  // namespace spoc
