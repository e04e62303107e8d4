#pragma once

#include "spoc/physics/elements/space.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. sqrt(tau sum_j |v_j - exact(t_j)|^2), for values by node or by cell.
double l2_error(const Vector& v, const Field& exact, const Space& space, const TimeSettings& time);

/// The same over the cells or faces on which the control acts.
double control_error(const Vector& u, const Field& exact, const ProblemSettings& settings,
                     const MeshLabels& labels, const Space& space);

}  // namespace spoc
