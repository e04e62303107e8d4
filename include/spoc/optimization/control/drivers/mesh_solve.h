#pragma once

#include "spoc/optimization/control/methods/methods.h"

namespace spoc {

/// How the problem on one mesh is solved.
struct MeshSolve {
  const Method& method;
  const SolverSettings& settings;
  const Observer& observer;
  double gain;
  StoppingRule rule;

  /// The one with the smaller optimality residual; `first` may be empty.
  Iterate better_start(const DiscreteProblem& problem, Iterate first, Iterate second) const;
  SolverResult linear(const DiscreteProblem& problem, Iterate start, bool is_warm) const;
  /// From nested iteration on the aggregated levels below the mesh; empty if they give none.
  Iterate aggregated_start(const DiscreteProblem& problem) const;
  /// Sequential quadratic programming, with the method on each quadratic problem. It sets a
  /// `known_gain` of 0, for the finer meshes.
  SolverResult semilinear(const DiscreteProblem& problem, const Iterate& start, bool is_warm,
                          double& known_gain) const;
};

}  // namespace spoc
