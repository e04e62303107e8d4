#pragma once

#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

/// Whether the balls or rods of two candidates run into each other. To touch is not to overlap, and
/// groups of the mesh never do.
bool overlap(const Candidate& a, const Candidate& b);

/// For the pairs that overlap although their centres are `spacing` apart.
void warn_of_overlaps(const std::vector<Candidate>& actuators, double spacing, bool is_choice,
                      Remarks& remarks);

}  // namespace spoc
