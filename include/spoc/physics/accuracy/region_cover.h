#pragma once

#include "spoc/mesh/mesh_level.h"
#include "spoc/mesh/region.h"

namespace spoc {

/// How the region that an expression describes lies in the local cells. The discrete problem takes
/// or leaves each cell whole.
struct RegionCover {
  /// Collective.
  RegionCover(const Region& region, const MeshLevel& mesh);

  /// The cells that surely lie in it, and those that may reach into it.
  std::vector<bool> inner;
  std::vector<bool> outer;
  /// On any rank
  bool cuts_cells = false;
};

/// 1 in the region of this expression, and 0 outside.
Field indicator_of(const Field& expression);

}  // namespace spoc
