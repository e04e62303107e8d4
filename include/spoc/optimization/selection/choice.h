#pragma once

#include <functional>

#include "spoc/optimization/selection/power_problem.h"

namespace spoc {

/// Which sets of actuators may be on together.
struct ChoiceRules {
  int count = 0;
  /// Whether two are too close; may be empty.
  std::function<bool(int, int)> conflict;
  /// Without a tracking term, these tell which actuators are alike; may be empty.
  std::vector<std::array<double, 3>> positions = {};
  /// Those that are on take at most this many different powers, or histories; 0 for any number.
  int n_zones = 0;
  /// If there are any, one that is on has one of these powers. The problem must have one step.
  std::vector<double> sizes = {};

  /// Whether a choice must also say which zone or size each actuator has
  bool needs_wiring() const { return n_zones > 0 || !sizes.empty(); }

  bool allows(int k, const std::vector<int>& others) const;
  /// Those of `candidates` that may join `on`.
  std::vector<int> joinable(const std::vector<int>& candidates, const std::vector<int>& on) const;
};

/// Whether `promising_completions` can rule any out.
inline bool has_quick_bounds(const PowerProblem& problem) {
  return problem.steps == 1 && problem.is_plain();
}

struct Choice {
  std::vector<int> on;
  Powers powers;
};

/// The state of a local search for a good choice. All ranks run the same search.
class ChoiceSearch {
 public:
  /// A choice counts as better if it gains `tolerance` of the objective. `must_end` is collective.
  ChoiceSearch(PowerProblem& power_problem, ChoiceRules choice_rules, double tolerance,
               StopTest must_end = {});

  /// Solves for these actuators, and returns true if they are the best so far.
  bool offer(const std::vector<int>& on, const Powers& start = {});
  /// Offers `base` with any `extra` or fewer of the candidates, which must all be able to join it.
  /// It passes over those that a quick bound rules out, and `hint` has multipliers for that bound.
  void offer_completions(const std::vector<int>& base, const std::vector<int>& candidates,
                         int extra, const Powers& hint);
  /// The most for `extra`, with which that is quicker than branching.
  int most_extra() const { return has_quick_bounds(problem) ? 2 : 1; }

  /// What a bound must reach to rule a choice out.
  double cutoff() const;
  /// Once true, it stays so.
  bool has_ended();
  StopTest stop_test() {
    return [this] { return has_ended(); };
  }
  bool has_exact_fit() const { return best.powers.objective <= problem.exact_fit; }
  std::vector<int> all_actuators() const;

  PowerProblem& problem;
  const ChoiceRules rules;
  Choice best;
  std::int64_t n_solves = 0;

 private:
  double tolerance_;
  StopTest must_end_;
  bool has_ended_ = false;
};

/// Finds a good choice, with no proof: from greedy steps and from the L1 path, by swaps.
void choose_heuristically(ChoiceSearch& search);

/// Adds and swaps actuators while that gains.
void improve(ChoiceSearch& search, bool swaps_pairs);
/// The same from seeded random restarts.
void shake(ChoiceSearch& search);

/// The actuators with any power, by falling effect.
std::vector<int> by_effect(const PowerProblem& problem, const std::vector<int>& actuators,
                           const DenseVector& q);

}  // namespace spoc
