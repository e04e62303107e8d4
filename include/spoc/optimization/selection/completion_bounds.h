#pragma once

#include "spoc/optimization/selection/choice.h"

namespace spoc {

/// One or two more actuators, with a lower bound on the objective that they give.
struct Completion {
  double bound;
  int first;
  /// -1 for none
  int second;
};

/// The completions of `base` by up to `extra` candidates whose bound is below the cutoff, the
/// lowest first. In a steady problem the powers of `base` are eliminated as if they had no bounds,
/// after which each completion is a quadratic in one or two variables. Any other problem has no
/// bound.
std::vector<Completion> promising_completions(const PowerProblem& problem, const ChoiceRules& rules,
                                              const std::vector<int>& base,
                                              const std::vector<int>& candidates, int extra,
                                              const Powers& hint, double cutoff);

}  // namespace spoc
