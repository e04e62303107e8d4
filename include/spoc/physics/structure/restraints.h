#pragma once

#include "spoc/physics/equation/structure_settings.h"
#include "spoc/physics/general/general_space.h"

namespace spoc {

/// A direction in which an owned node cannot move.
struct Restraint {
  LocalIndex node;
  Eigen::Vector3d direction;
  /// The angle by which it may be off, as the normal of a curved surface is on a mesh
  double doubt;
};

/// Collective. Those of the supports and of the axis, node by node, and orthonormal at each.
/// Supports that contradict each other, or have no face, are an InputError.
std::vector<Restraint> restraints_of(const std::vector<Support>& supports, const Groups& boundaries,
                                     const GeneralSpace& space);

}  // namespace spoc
