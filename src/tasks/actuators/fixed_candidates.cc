#include "spoc/tasks/actuators/fixed_candidates.h"

#include <utility>

namespace spoc {
namespace {

/// Rounding leaves this share in a response, however well it is solved for.
constexpr double least_noise = 1e-14;
/// What a search may spend on a first choice whatever the time limit, and on improving that.
constexpr double seconds_for_first_choice = 20;
constexpr double seconds_for_good_choice = 2;

/// The candidates whose responses are not known to three digits where they count, and which may
/// have so much power that a whole response would be a thousand times the change that is needed.
std::vector<int> faint_candidates(const PlacementTask& task, const PowerProblem& problem) {
  constexpr double margin = 1e3;
  const Responses& responses = task.store.responses;
  const double noise = std::max(responses.accuracy(), least_noise);
  const double needed = responses.needed_change();
  const double l2_weight = task.settings.time.step_length() * task.l2_weight();
  // With state bounds, the best choice may cost more than doing nothing.
  const double most_cost = problem.broken_rows ? HUGE_VAL : problem.constant;
  std::vector<int> faint;
  for (int k = 0; k < problem.n_actuators(); ++k) {
    const Response& response = *task.store.pool.responses[k];
    const Restriction own = problem.restriction({k});
    const double reach =
        std::min({own.upper.cwiseMax(-own.lower).maxCoeff(), most_cost / own.l1.minCoeff(),
                  std::sqrt(2 * most_cost / l2_weight)});
    if (response.seen > 0 && response.seen < margin * noise * response.peak &&
        reach * response.peak > margin * needed)
      faint.push_back(k);
  }
  return faint;
}

bool sharpen_responses(PlacementTask& task) {
  ResponseStore& store = task.store;
  if (!store.responses.sharpen()) return false;
  std::vector<Footprint> footprints = footprints_of(store.pool);
  store.pool.responses.clear();
  store.pool.responses = store.responses.of(std::move(footprints));
  return true;
}

/// The problem of all candidates, in which those that stay faint have no power.
PowerProblem problem_without_faint(PlacementTask& task, std::vector<std::string>& left_out) {
  PowerProblem problem = task.problem_of(task.store.pool);
  if (!faint_candidates(task, problem).empty() && task.store.responses.accuracy() > least_noise) {
    problem = {};
    sharpen_responses(task);
    problem = task.problem_of(task.store.pool);
  }
  for (const int k : faint_candidates(task, problem)) {
    left_out.push_back(task.store.pool.candidates[k].name);
    for (const Eigen::Index v : problem.restriction({k}).variables)
      problem.lower[v] = problem.upper[v] = std::clamp(0.0, problem.lower[v], problem.upper[v]);
  }
  return problem;
}

Choice good_choice(PlacementTask& task, PowerProblem& problem, const ChoiceRules& rules,
                   std::int64_t& n_solves) {
  const Stopwatch clock;
  bool has_choice = false;
  ChoiceSearch search(problem, rules, 0.25 * task.solver.tolerance, [&] {
    has_choice = has_choice || !search.best.on.empty();
    const double least = has_choice ? seconds_for_good_choice : seconds_for_first_choice;
    return task.is_stopped() || (task.is_out_of_time() && task.comm().any(clock.seconds() > least));
  });
  choose_heuristically(search);
  n_solves = search.n_solves;
  task.report(search.best.powers.objective, 0, n_solves, true);
  return search.best;
}

// The tolerance is shared: a quarter for choices that are passed over, an eighth for rounding, and
// the rest for the error of the responses.
Placement search_once(PlacementTask& task, bool is_first) {
  const ScopedTimer timer("choice");
  const Lineup& pool = task.store.pool;
  Placement placement;
  PowerProblem problem = problem_without_faint(task, placement.left_out);
  if (is_first) task.start_clock();
  const bool is_convex =
      !task.actuators.count && task.actuators.spacing == 0 && !task.actuators.excludes_overlaps;
  bool is_timed = false;
  ChoiceSearch search(problem, task.rules_for(pool), 0.25 * task.solver.tolerance,
                      [&] { return is_timed ? task.is_out_of_time() : task.is_stopped(); });
  const Choice first = is_convex ? Choice{search.all_actuators(), {}}
                                 : good_choice(task, problem, search.rules, search.n_solves);
  problem.precision = 0.125 * task.solver.tolerance;
  problem.ridge.relied_on = 0;
  if (is_convex || first.powers.is_found()) search.offer(first.on, first.powers);

  is_timed = !is_convex;
  placement.lower_bound =
      is_convex ? search.dismissed_bound() : branch_and_bound(search, [&](double bound) {
        task.report(search.best.powers.objective, bound, search.n_solves, false);
      });
  task.report(search.best.powers.objective, placement.lower_bound, search.n_solves, true);
  placement.design = design_of(pool, problem, search.best);
  placement.ridge = problem.ridge.relied_on;
  if (placement.lower_bound < search.cutoff() && search.has_ended())
    placement.stopped_by = task.stop_cause();
  return placement;
}

}  // namespace

CheckedPlacement choose_candidates(PlacementTask& task) {
  task.find_scales(task.store.pool);
  CheckedPlacement checked = check_placement(task, search_once(task, true));
  const auto is_converged = [&] { return checked.driven.result.status == Status::converged; };
  const auto may_go_on = [&] {
    return checked.has_coarse_responses && !task.is_stopped() &&
           (checked.placement.stopped_by == StopCause::none || !is_converged());
  };
  if (may_go_on() && sharpen_responses(task))
    checked = check_placement(task, search_once(task, false));
  // Then the powers cancel so far that they fit the noise of the responses.
  if (may_go_on() && !is_converged() && !std::exchange(task.accepts_ridge, true))
    checked = check_placement(task, search_once(task, false));
  return checked;
}

}  // namespace spoc
