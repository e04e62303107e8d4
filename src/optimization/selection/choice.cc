#include "spoc/optimization/selection/choice.h"

#include <algorithm>
#include <numeric>

#include "spoc/optimization/selection/completion_bounds.h"
#include "spoc/optimization/selection/wiring.h"

namespace spoc {

bool ChoiceRules::allows(int k, const std::vector<int>& others) const {
  return std::none_of(others.begin(), others.end(),
                      [&](int other) { return other == k || (conflict && conflict(k, other)); });
}

std::vector<int> ChoiceRules::joinable(const std::vector<int>& candidates,
                                       const std::vector<int>& on) const {
  std::vector<int> result;
  std::copy_if(candidates.begin(), candidates.end(), std::back_inserter(result),
               [&](int k) { return allows(k, on); });
  return result;
}

ChoiceSearch::ChoiceSearch(PowerProblem& power_problem, ChoiceRules choice_rules, double tolerance,
                           StopTest must_end)
    : problem(power_problem),
      rules(std::move(choice_rules)),
      tolerance_(tolerance),
      must_end_(std::move(must_end)) {}

double ChoiceSearch::cutoff() const {
  if (!best.powers.is_found()) return HUGE_VAL;
  return has_exact_fit() ? 0 : (1 - tolerance_) * best.powers.objective;
}

bool ChoiceSearch::has_ended() {
  has_ended_ = has_ended_ || (must_end_ && must_end_());
  return has_ended_;
}

std::vector<int> ChoiceSearch::all_actuators() const {
  std::vector<int> all(problem.n_actuators());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

bool ChoiceSearch::offer(const std::vector<int>& on, const Powers& start) {
  ++n_solves;
  Powers powers = solve_with_good_wiring(problem, rules, on, start, cutoff(), stop_test());
  if (!(powers.objective < cutoff())) return false;
  best = {on, std::move(powers)};
  return true;
}

void ChoiceSearch::offer_completions(const std::vector<int>& base,
                                     const std::vector<int>& candidates, int extra,
                                     const Powers& hint) {
  constexpr int solves_between_checks = 16;
  offer(base, hint);
  if (extra == 0) return;
  const std::vector<Completion> completions =
      promising_completions(problem, rules, base, candidates, extra, hint, cutoff());
  for (const Completion& completion : completions) {
    const double bound = std::max({completion.bound, hint.bound, 0.0});
    if (bound >= cutoff() || has_ended_ || (n_solves % solves_between_checks == 0 && has_ended()))
      return;
    std::vector<int> on = base;
    on.push_back(completion.first);
    if (completion.second >= 0) on.push_back(completion.second);
    offer(on, hint);
  }
}

std::vector<int> by_effect(const PowerProblem& problem, const std::vector<int>& actuators,
                           const DenseVector& q) {
  std::vector<std::pair<double, int>> effects;
  for (const int k : actuators) {
    const Eigen::Index first = static_cast<Eigen::Index>(k) * problem.steps;
    if ((q.segment(first, problem.steps).array() == 0).all()) continue;
    double effect = 0;
    for (Eigen::Index v = first; v < first + problem.steps; ++v)
      effect += std::abs(q[v]) * (std::abs(q[v]) * problem.squared_effect(v) + problem.l1[v]);
    effects.emplace_back(-effect, k);
  }
  std::sort(effects.begin(), effects.end());
  std::vector<int> result;
  result.reserve(effects.size());
  for (const auto& effect : effects) result.push_back(effect.second);
  return result;
}

}  // namespace spoc
