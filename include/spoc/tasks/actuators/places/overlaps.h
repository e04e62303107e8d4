#pragma once

#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

/// The members of zones, and the other candidates themselves.
std::vector<Candidate> bodies_of(const std::vector<Candidate>& candidates);

/// Between their centres, or the gap between their balls or rods. For a zone, its nearest member
/// counts.
double distance_between(const Candidate& a, const Candidate& b, bool between_footprints);

/// Whether the balls or rods of two candidates run into each other. To touch is not to overlap, and
/// groups of the mesh never do.
bool overlap(const Candidate& a, const Candidate& b);

/// For the pairs that overlap although their centres are `spacing` apart.
void warn_of_overlaps(const std::vector<Candidate>& candidates, double spacing, bool is_choice,
                      Remarks& remarks);

}  // namespace spoc
