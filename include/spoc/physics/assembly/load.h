#pragma once

#include "spoc/algebra/operators/operators.h"
#include "spoc/mesh/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// The right-hand side of the state equation without the control.
struct Load {
  /// In all rows, those of Dirichlet nodes too.
  Vector rows;
  /// The integral of the source over space and time.
  double source_total = 0;
  /// The least and the greatest of its values.
  std::array<double, 2> source_range{};
};

/// Collective. The sum of the source, the boundaries' fluxes and ambient values, and in the first
/// step the initial state.
Load make_load(const ProblemSettings& settings, const MeshLabels& labels, const MeshLevel& mesh,
               const Operators& operators);

/// g + r ambient: what a boundary lets in where the state is 0. A bad value is an InputError on
/// this rank alone.
double given_inflow(const BoundaryCondition& condition, const Point& place, double time);

}  // namespace spoc
