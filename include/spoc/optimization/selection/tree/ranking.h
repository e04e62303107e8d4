#pragma once

#include "spoc/optimization/selection/choice.h"
#include "spoc/optimization/selection/tree/tree.h"

namespace spoc {

/// The best choices so far. Each is a set of actuators that all have power, with its
/// best powers.
class Ranking {
 public:
  /// Objectives that differ by less than `tolerance` of themselves are a tie.
  Ranking(const PowerProblem& problem, int n_alternatives, double tolerance)
      : problem_(problem), n_alternatives_(n_alternatives), tolerance_(tolerance) {}

  /// Takes solved powers of these actuators. Returns true if they are the best so far.
  bool add(const std::vector<int>& on, Powers powers);
  Cutoffs cutoffs() const;
  /// By rising objective, with all ties of the last that is wanted
  const std::vector<Choice>& choices() const { return choices_; }
  /// Whether the cutoff for the ranking has never risen, which it does if several turn out to be
  /// one.
  bool is_steady() const { return is_steady_; }
  double best_objective() const {
    return choices_.empty() ? HUGE_VAL : choices_[0].powers.objective;
  }
  /// The best and its alternatives. In a tie the one with fewer actuators comes first, and then the
  /// one with the earlier candidates, so that rounding has no say.
  std::vector<Choice> result() const;

 private:
  /// The highest objective that ties with this one
  double end_of_tie(double objective) const {
    return std::max((1 + tolerance_) * objective, problem_.exact_fit);
  }

  const PowerProblem& problem_;
  std::size_t n_alternatives_;
  double tolerance_;
  std::vector<Choice> choices_;
  bool is_steady_ = true;
};

}  // namespace spoc
