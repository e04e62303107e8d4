#pragma once

#include "spoc/physics/findings/description.h"
#include "spoc/physics/structure/shape_outputs.h"

namespace spoc {

// All are collective, and add to what is said of the state. Fields lie on the state's mesh.

/// The displacement and the stress.
void describe_deformation(const ElasticBody& body, const Deformation& deformed,
                          const TimeSettings& time, Description& said);

/// The misfits, and the sensors' readings. `n_fitted` is the number of values that were fitted to
/// those.
void describe_shape_errors(const ProblemSettings& settings, const ElasticBody& body,
                           const ShapeOutputs& seen, const OutputValues& values, int n_fitted,
                           Description& said);

/// The field's misfit for these values, which are those without control.
void describe_free_shape(const ProblemSettings& settings, const ElasticBody& body,
                         const ShapeOutputs& seen, const OutputValues& values, Description& said);

}  // namespace spoc
