#pragma once

#include "spoc/algebra/forward/follower.h"
#include "spoc/physics/structure/structure.h"

namespace spoc {

/// The values of a structure's gauges, without what its own loads add.
std::shared_ptr<const Follower> make_shape_follower(std::shared_ptr<const Structure> structure,
                                                    std::shared_ptr<const Layout> state_nodes);

}  // namespace spoc
