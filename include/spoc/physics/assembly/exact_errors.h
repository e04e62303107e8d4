#pragma once

#include "spoc/physics/elements/space.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

// All are collective.

struct ErrorNorms {
  /// sqrt(tau sum_j |v_j - exact(t_j)|^2)
  double l2 = 0;
  /// The largest at the Gauss points of that integral
  double largest = 0;
};

/// For values by node or by cell. With `includes_nodes`, the largest error is sought there too.
ErrorNorms field_errors(const Vector& v, const Field& exact, const Space& space,
                        const TimeSettings& time, bool includes_nodes = false);
inline double l2_error(const Vector& v, const Field& exact, const Space& space,
                       const TimeSettings& time) {
  return field_errors(v, exact, space, time).l2;
}

/// The same over the cells or faces on which the control acts.
ErrorNorms control_errors(const Vector& u, const Field& exact, const ProblemSettings& settings,
                          const MeshLabels& labels, const Space& space, bool includes_nodes);

/// The L2 norm of the error's gradient. That of `exact` comes from central differences.
double gradient_error(const Vector& v, const Field& exact, const Space& space,
                      const TimeSettings& time);

/// The longest edge of any element
double mesh_width(const MeshLevel& mesh);

}  // namespace spoc
