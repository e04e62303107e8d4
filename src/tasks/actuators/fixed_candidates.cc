#include "spoc/tasks/actuators/fixed_candidates.h"

#include <utility>

#include "spoc/optimization/selection/tree/candidate_search.h"
#include "spoc/tasks/actuators/faint_responses.h"

namespace spoc {
namespace {

/// What a search may spend on a first choice whatever the time limit, and on improving that.
constexpr double seconds_for_first_choice = 20;
constexpr double seconds_for_good_choice = 2;

void hold_at_least_power(int actuator, PowerProblem& problem) {
  for (const Eigen::Index v : problem.restriction({actuator}).variables)
    if (problem.lower[v] <= problem.upper[v])
      problem.lower[v] = problem.upper[v] = std::clamp(0.0, problem.lower[v], problem.upper[v]);
  for (PowerProblem& part : problem.parts) hold_at_least_power(actuator, part);
}

/// The problem of all candidates, in which those that stay faint have no power.
PowerProblem problem_without_faint(PlacementTask& task, std::vector<std::string>& left_out) {
  PowerProblem problem = task.problem_of(task.store.pool);
  if (!faint_ones(task, task.store.pool.effects, problem).empty() &&
      !task.store.responses.is_sharp()) {
    problem = {};
    sharpen_responses(task);
    problem = task.problem_of(task.store.pool);
  }
  for (const int k : faint_ones(task, task.store.pool.effects, problem)) {
    left_out.push_back(task.store.pool.candidates[k].name);
    hold_at_least_power(k, problem);
  }
  return problem;
}

/// Heuristics, which get a little time whatever the limit.
Choice good_choice(PlacementTask& task, PowerProblem& problem, const ChoiceRules& rules,
                   const Choice& start, void (*heuristic)(ChoiceSearch&)) {
  bool has_choice = false;
  ChoiceSearch search(problem, rules, task.choice_tolerance(), [&] {
    has_choice = has_choice || !search.best.on.empty();
    const double least = has_choice ? seconds_for_good_choice : seconds_for_first_choice;
    return task.is_stopped() || (task.is_out_of_time() && task.comm().any(task.seconds() > least));
  });
  search.best = start;
  // They only compare choices, and the one that they end with is solved again.
  const double precision = std::exchange(problem.precision, PowerProblem().precision);
  const double relied_on = problem.ridge.relied_on;
  heuristic(search);
  problem.precision = precision;
  problem.ridge.relied_on = relied_on;
  return search.best;
}

void solve_with_all(PlacementTask& task, PowerProblem& problem, Placement& placement) {
  std::vector<int> all(problem.n_actuators());
  std::iota(all.begin(), all.end(), 0);
  const Choice choice{all, problem.solve(problem.restriction(all), {}, HUGE_VAL,
                                         [&] { return task.is_stopped(); })};
  placement.design = design_of(task.store.pool, problem, choice);
  placement.lower_bound = choice.powers.bound;
  placement.n_nodes = 1;
  if (!choice.powers.is_found() && task.is_stopped()) placement.stopped_by = StopCause::request;
}

void search_choices(PlacementTask& task, PowerProblem& problem, std::optional<ByteReader> stored,
                    Placement& placement) {
  const Lineup& pool = task.store.pool;
  const ChoiceRules rules = task.rules_for(pool);
  const StopTest is_stopped = [&] { return task.is_stopped(); };
  CandidateSearch search(
      task.comm(), problem, rules, task.actuators.n_alternatives, task.choice_tolerance(),
      {[&](double best, double bound, std::int64_t n_nodes) {
         task.report(best, bound, n_nodes, false);
       },
       [&] { return task.is_out_of_time(); }, [&] { return task.is_out_of_time_here(); }});
  const double relied_on_before = stored ? stored->number() : 0;
  if (stored && search.read(*stored))
    problem.ridge.relied_on = std::max(problem.ridge.relied_on, relied_on_before);
  else
    search.start_from(good_choice(task, problem, rules, {}, choose_heuristically), is_stopped);

  const SearchKeeper keeper(task, [&](ByteWriter& bytes) {
    bytes.count(task.store.responses.is_sharp() ? 1 : 0);
    bytes.count(task.accepts_ridge ? 1 : 0);
    bytes.count(task.actuators.n_alternatives);
    bytes.number(task.comm().max(problem.ridge.relied_on));
    search.write(bytes);
  });
  const Ranking& ranking = search.ranking();
  task.report(ranking.best_objective(), search.bound(), search.tree().n_nodes(), true);
  {
    const ScopedTimer timer("tree");
    search.run();
  }
  if (!search.tree().has_proof()) {
    placement.stopped_by = task.stop_cause();
    if (!ranking.choices().empty())
      search.start_from(good_choice(task, problem, rules, ranking.choices()[0], shake), is_stopped);
    keeper.keep();
  }

  for (const Choice& choice : ranking.result())
    (placement.design.powers.is_found() ? placement.alternatives.emplace_back()
                                        : placement.design) = design_of(pool, problem, choice);
  placement.has_free_signs = has_free_signs(problem);
  placement.has_ranking = search.has_ranking();
  placement.lower_bound = search.bound();
  placement.n_nodes = search.tree().n_nodes();
}

Placement search_once(PlacementTask& task, bool is_first) {
  const ScopedTimer timer("choice");
  std::optional<ByteReader> stored = task.take_stored_search();
  if (stored) {
    if (stored->count() == 1) sharpen_responses(task);
    task.accepts_ridge = stored->count() == 1;
    // The nodes that it has dismissed may hold more alternatives than it was asked for.
    if (stored->index() < task.actuators.n_alternatives) stored.reset();
  }
  Placement placement;
  PowerProblem problem = problem_without_faint(task, placement.left_out);
  problem.precision = task.solve_precision();
  if (is_first) task.start_clock();
  if (task.actuators.has_choice())
    search_choices(task, problem, stored, placement);
  else
    solve_with_all(task, problem, placement);
  placement.ridge = task.comm().max(problem.ridge.relied_on);
  task.report(placement.design.powers.objective, placement.lower_bound, placement.n_nodes, true);
  return placement;
}

}  // namespace

CheckedPlacement choose_candidates(PlacementTask& task) {
  task.find_scales(task.store.pool);
  CheckedPlacement checked = check_placement(task, search_once(task, true));
  const auto is_converged = [&] { return checked.result.status == Status::converged; };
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
