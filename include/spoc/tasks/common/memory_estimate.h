#pragma once

#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// What a run will need, known from the coarse mesh.
struct SizeEstimate {
  double cells = 0;
  /// About the nodes, times the steps
  double unknowns = 0;
  double bytes_per_rank = 0;
  double available_bytes_per_rank = 0;
};

/// Collective. For a mesh of so many elements; an InputError if it cannot fit.
SizeEstimate checked_size(const Communicator& comm, const Settings& settings, double cells);

}  // namespace spoc
