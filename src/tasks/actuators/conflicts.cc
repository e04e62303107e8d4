#include "spoc/tasks/actuators/conflicts.h"

#include <fmt/format.h>

#include <numeric>

#include "spoc/optimization/selection/tree/candidate_search.h"

namespace spoc {
namespace {

/// Under the task's present limits. It is false if `must_end` comes first.
bool is_infeasible(PlacementTask& task, const StopTest& must_end) {
  const Lineup& pool = task.store.pool;
  PowerProblem problem = task.problem_of(pool);
  std::vector<int> all(pool.size());
  std::iota(all.begin(), all.end(), 0);
  const bool has_choice = task.actuators.has_choice();
  const Powers relaxed = problem.solve(
      has_choice ? problem.restriction({}, all) : problem.restriction(all), {}, HUGE_VAL, must_end);
  if (!has_choice || !std::isfinite(relaxed.objective)) return relaxed.bound == HUGE_VAL;

  const CandidateSearch* running = nullptr;
  CandidateSearch search(
      task.comm(), problem, task.rules_for(pool), 0, task.choice_tolerance(),
      {{}, [&] { return !running->ranking().choices().empty() || must_end(); }, {}});
  running = &search;
  search.run();
  return search.bound() == HUGE_VAL;
}

}  // namespace

// Each is lifted in turn, and stays so if the rest still leave nothing. Those of the choice come
// first, as the tests without them are convex.
Limits conflicting_limits(PlacementTask& task) {
  constexpr double least_seconds = 5;
  Limits given = task.limits;
  if (task.actuators.is_anywhere()) return given;
  const ScopedTimer timer("conflict");
  const double seconds =
      std::max(least_seconds, task.actuators.time_limit / static_cast<double>(given.size()));
  for (const Limit limit : given) {
    const Stopwatch watch;
    task.limits.erase(limit);
    if (!is_infeasible(
            task, [&] { return task.is_stopped() || task.comm().any(watch.seconds() > seconds); }))
      task.limits.insert(limit);
  }
  return std::exchange(task.limits, given);
}

std::string describe_conflict(const PlacementTask& task, const Limits& conflict) {
  std::vector<std::string> keys;
  for (const Limit limit : conflict) keys.emplace_back(key_of(limit));
  std::vector<std::string> context;
  if (task.actuators.sizes.empty()) {
    if (task.actuators.hold > 0 && !task.settings.time.is_steady()) context.emplace_back("held");
    if (task.actuators.shares_powers && task.cases.size() > 1) context.emplace_back("shared");
  }
  const bool is_of_state = conflict.lower_bound(Limit::state_rate) != conflict.end();
  return fmt::format(
      "no allowed choice of actuators {}: {} {}{}",
      is_of_state ? "keeps the state within its bounds" : "meets the limits on the powers",
      join(keys), keys.size() > 1 ? "contradict each other" : "cannot be met",
      context.empty() ? "" : ", with powers that are " + join(context, " and "));
}

}  // namespace spoc
