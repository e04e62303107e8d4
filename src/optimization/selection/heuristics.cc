// Good choices of actuators, quickly and without proof.
#include <algorithm>
#include <cmath>
#include <random>
#include <set>
#include <utility>

#include "spoc/optimization/selection/choice.h"

namespace spoc {
namespace {

std::vector<int> without(std::vector<int> actuators, std::size_t position) {
  actuators.erase(actuators.begin() + static_cast<std::ptrdiff_t>(position));
  return actuators;
}

/// Returns true if that gives a better choice.
bool complete(ChoiceSearch& search, const std::vector<int>& base, int extra) {
  const double before = search.best.powers.objective;
  Powers hint = search.best.powers;
  hint.bound = -HUGE_VAL;
  if (!search.has_ended() && !search.has_exact_fit())
    search.offer_completions(base, search.rules.joinable(search.all_actuators(), base), extra,
                             hint);
  return search.best.powers.objective < before;
}

void add_greedily(ChoiceSearch& search) {
  for (bool has_gained = true;
       has_gained && static_cast<int>(search.best.on.size()) < search.rules.count;)
    has_gained = complete(search, std::vector(search.best.on), 1);
}

/// Takes out one actuator, or two, and puts the best in their place.
bool swap_any(ChoiceSearch& search, int n_swapped) {
  const std::vector<int> on = search.best.on;
  for (std::size_t a = 0; a < on.size(); ++a) {
    if (n_swapped == 1 && complete(search, without(on, a), 1)) return true;
    for (std::size_t b = 0; n_swapped == 2 && b < a; ++b)
      if (complete(search, without(without(on, a), b), 2)) return true;
  }
  return false;
}

/// Swapping pairs takes the square of the candidates.
bool can_swap_pairs(const ChoiceSearch& search) {
  constexpr int most_for_pairs = 400;
  return search.most_extra() > 1 && search.problem.n_actuators() <= most_for_pairs;
}

/// The strongest actuators under falling L1 weights. Those are in proportion to the lengths of the
/// responses, or else the actuators nearest to what is observed would always win.
std::set<std::vector<int>> starts_on_l1_path(ChoiceSearch& search) {
  PowerProblem& problem = search.problem;
  const std::vector<int> all = search.all_actuators();
  const DenseVector lengths = problem.hessian.diagonal().cwiseSqrt();
  const double threshold =
      (problem.linear.cwiseAbs().array() / lengths.array().max(1e-150)).maxCoeff();
  std::set<std::vector<int>> starts;
  Powers powers;
  for (const double share : {0.3, 0.1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4}) {
    if (search.has_ended() || search.has_exact_fit()) break;
    Restriction relaxed = problem.restriction({}, all);
    relaxed.l1 += share * threshold * lengths;
    powers = problem.solve_roughly(relaxed, powers, HUGE_VAL, search.stop_test());
    if (!powers.is_found()) break;
    const std::vector<int> ranked = by_effect(problem, all, powers.values);
    std::vector<int> on;
    for (const int k : ranked)
      if (static_cast<int>(on.size()) < search.rules.count && search.rules.allows(k, on))
        on.push_back(k);
    std::sort(on.begin(), on.end());
    starts.insert(on);
    if (static_cast<int>(ranked.size()) > 4 * search.rules.count + 4) break;
  }
  return starts;
}

/// A better choice stays; a worse one gives way to the champion again.
void try_start(ChoiceSearch& search, const std::vector<int>& start, bool swaps_pairs) {
  if (search.has_ended() || search.has_exact_fit()) return;
  Choice champion = std::exchange(search.best, {});
  search.offer(start);
  if (search.best.powers.is_found()) improve(search, false);
  if (search.best.powers.objective < (1 - 1e-9) * champion.powers.objective)
    improve(search, swaps_pairs);
  else
    search.best = std::move(champion);
}

/// The best choice with half of its actuators moved at random. The generator's sequence is fixed by
/// the standard, so all ranks and all runs draw the same.
std::vector<int> shaken(const ChoiceSearch& search, std::mt19937& generator) {
  std::vector<int> on = search.best.on;
  for (std::size_t moved = (on.size() + 1) / 2; moved > 0; --moved)
    on = without(on, generator() % on.size());
  while (on.size() < search.best.on.size()) {
    const std::vector<int> others = search.rules.joinable(search.all_actuators(), on);
    if (others.empty()) break;
    on.push_back(others[generator() % others.size()]);
  }
  return on;
}

/// In time, the choice that is good for powers that stay the same, and without state bounds.
std::vector<int> choice_for_constant_powers(const ChoiceSearch& search) {
  const PowerProblem& full = search.problem;
  const Eigen::Index n = full.n_actuators();
  const Eigen::Index steps = full.steps;
  PowerProblem held;
  held.constant = full.constant;
  held.hessian.resize(n, n);
  for (Eigen::Index b = 0; b < n; ++b)
    for (Eigen::Index a = 0; a < n; ++a)
      held.hessian(a, b) = full.hessian.block(a * steps, b * steps, steps, steps).sum();
  held.ridge.add_to(held.hessian, true);
  held.linear = full.linear.reshaped(steps, n).colwise().sum();
  held.l1 = full.l1.reshaped(steps, n).colwise().sum();
  held.lower = full.lower.reshaped(steps, n).colwise().mean();
  held.upper = full.upper.reshaped(steps, n).colwise().mean();
  ChoiceSearch quick(held, search.rules, 1e-6);
  quick.offer({});
  improve(quick, false);
  return quick.best.on;
}

}  // namespace

void improve(ChoiceSearch& search, bool swaps_pairs) {
  do {
    add_greedily(search);
  } while (swap_any(search, 1) || (swaps_pairs && swap_any(search, 2)));
}

void choose_heuristically(ChoiceSearch& search) {
  const bool swaps_pairs = can_swap_pairs(search);
  search.offer({});
  if (search.problem.steps > 1 && search.problem.is_plain()) {
    // One solve gives a whole choice, in case there is no time for more.
    search.offer(choice_for_constant_powers(search));
    try_start(search, {}, swaps_pairs);
  }
  improve(search, swaps_pairs);
  // The path needs a copy of the whole Hessian for each weight.
  constexpr Eigen::Index most_for_path = 2500;
  if (search.problem.size() > most_for_path || !search.problem.is_plain()) return;
  for (const std::vector<int>& start : starts_on_l1_path(search))
    try_start(search, start, swaps_pairs);
}

void shake(ChoiceSearch& search) {
  constexpr std::int64_t most_solves = 20000;
  const int n_shakes =
      search.most_extra() > 1 ? 10 * search.rules.count * (search.rules.count - 2) : 0;
  std::mt19937 generator;  // NOLINT(*-msc51-cpp)
  for (int round = 0; round < n_shakes && search.n_solves < most_solves && !search.has_ended();
       ++round)
    try_start(search, shaken(search, generator), can_swap_pairs(search));
}

}  // namespace spoc
