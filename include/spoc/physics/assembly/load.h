#pragma once

#include "spoc/algebra/operators/operators.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/elements/space.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// The right-hand side of the state equation without the control.
struct Load {
  /// In all rows, those of Dirichlet nodes too.
  Vector rows;
  /// By account of the balance: the integral of the sources over space and time.
  std::map<std::string, double> source_totals;
  /// The least and the greatest of their values.
  std::array<double, 2> source_range{};
};

/// Collective. The sum of the source, the boundaries' fluxes and ambient values, and in the first
/// step the initial state, unless that is empty.
Load make_load(const ProblemSettings& settings, const MeshLabels& labels, const Space& space,
               const Operators& operators, const Vector& initial);

}  // namespace spoc
