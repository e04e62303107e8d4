#pragma once

#include <functional>

#include "spoc/optimization/selection/power_problem.h"

namespace spoc {

/// Which sets of actuators may be on together.
struct ChoiceRules {
  int count = 0;
  /// Whether two are too close; may be empty.
  std::function<bool(int, int)> conflict;

  bool allows(int k, const std::vector<int>& others) const;
  /// Those of `candidates` that may join `on`.
  std::vector<int> joinable(const std::vector<int>& candidates, const std::vector<int>& on) const;
};

struct Choice {
  std::vector<int> on;
  Powers powers;
};

/// The state of a search for the best choice: the best so far, and a bound on what it has ruled
/// out. All ranks run the same search.
class ChoiceSearch {
 public:
  /// A choice counts as better if it gains `tolerance` of the objective. `must_end` is collective.
  ChoiceSearch(PowerProblem& power_problem, ChoiceRules choice_rules, double tolerance,
               StopTest must_end = {});

  /// Solves for these actuators, and returns true if they are the best so far. `known_bound` stands
  /// for them if the solve is cut short.
  bool offer(const std::vector<int>& on, const Powers& start = {}, double known_bound = 0);
  /// Offers `base` with any `extra` or fewer of the candidates, which must all be able to join it.
  /// It passes over those that a quick bound rules out, and `hint` has multipliers for that bound.
  void offer_completions(const std::vector<int>& base, const std::vector<int>& candidates,
                         int extra, const Powers& hint);
  /// The most for `extra`, with which that is quicker than branching.
  int most_extra() const { return problem.steps == 1 ? 2 : 1; }

  /// What a bound must reach to rule a choice out.
  double cutoff() const;
  /// Takes the bound of choices that are not going to be looked at.
  void dismiss(double bound) { dismissed_bound_ = std::min(dismissed_bound_, bound); }
  double dismissed_bound() const { return dismissed_bound_; }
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
  double dismissed_bound_ = HUGE_VAL;
};

/// Finds a good choice, with no proof: from greedy steps and from the L1 path, by swaps.
void choose_heuristically(ChoiceSearch& search);

/// Branch and bound, until the search ends. It returns a lower bound on every allowed choice, and
/// passes the present one to `on_node`.
double branch_and_bound(ChoiceSearch& search, const std::function<void(double bound)>& on_node);

/// The convex problem in which each `optional` actuator may be on in part, and `count` in all.
struct Relaxation {
  Powers powers;
  /// The multiplier of the count
  double price = 0;
  double bound = -HUGE_VAL;
};
Relaxation relax(PowerProblem& problem, const std::vector<int>& on,
                 const std::vector<int>& optional, int count, const Relaxation& start = {},
                 double cutoff = HUGE_VAL, const StopTest& must_end = {});

/// The actuators with any power, by falling effect.
std::vector<int> by_effect(const PowerProblem& problem, const std::vector<int>& actuators,
                           const DenseVector& q);

}  // namespace spoc
