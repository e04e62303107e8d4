#pragma once

#include <optional>

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// A problem on the Galerkin level below a mesh's own, whose solution is a start for that mesh. Its
/// unknowns are the changes from the state and the control that are nearest to doing nothing. Mass
/// matrices are lumped, and the data are weighted means. All members are collective.
class AggregatedProblem {
 public:
  /// Whether there is such a level, and it can say something about the problem.
  static bool is_useful_for(const DiscreteProblem& fine);

  AggregatedProblem(const DiscreteProblem& fine, Multigrid multigrid);

  const DiscreteProblem& problem() const { return coarse_; }
  Iterate fine_start(const Iterate& solution) const;

 private:
  void set_observation(Operators& operators);
  void set_control(Operators& operators);

  const DiscreteProblem& fine_;
  const Transfer& transfer_;
  Iterate base_;
  DiscreteProblem coarse_;
};

}  // namespace spoc
