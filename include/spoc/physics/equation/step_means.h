#pragma once

#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

// A field that is switched, or has a pulse, between the times at which the steps read it. `domain`
// must hold the whole mesh. Without an enclosure, nothing is known of that.

/// Such a field's mean over each step; any other field itself.
Field with_step_means(const Field& field, const TimeSettings& time, const Piece& domain);

/// What the steps make of the integral of the field's largest magnitude above its least, over what
/// that is. Only for such a field.
std::optional<double> share_seen_by_steps(const Field& field, const TimeSettings& time,
                                          const Piece& domain);

}  // namespace spoc
