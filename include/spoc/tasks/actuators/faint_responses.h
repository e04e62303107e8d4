#pragma once

#include "spoc/tasks/actuators/design.h"

namespace spoc {

/// The positions of the responses that are not known to three digits where they count, and that may
/// have so much power that a whole response would be a thousand times the change that is needed.
std::vector<int> faint_ones(const PlacementTask& task, const EffectList& list,
                            const PowerProblem& problem);

/// Collective. Solves the store's responses again, as far as rounding allows. Returns false if they
/// were that good already.
bool sharpen_responses(PlacementTask& task);

}  // namespace spoc
