// The choice among given candidates.
#include <fmt/format.h>

#include "spoc/actuators/design.h"
#include "spoc/base/error.h"

namespace spoc {
namespace {

double free_share(const Footprint& footprint, const Operators& op) {
  double share = 0;
  for (const auto& [node, weight] : footprint)
    if (!std::binary_search(op.dirichlet_nodes.begin(), op.dirichlet_nodes.end(), node))
      share += weight;
  return op.comm().sum(share);
}

void check_spacing(const ActuatorSettings& actuators, const Parameter& key,
                   const std::vector<Candidate>& candidates) {
  if (actuators.spacing == 0 || actuators.count == 1 || candidates.size() < 2) return;
  double widest = 0;
  for (const Candidate& a : candidates)
    for (const Candidate& b : candidates)
      widest = std::max(widest, length_of(from_to(a.centre(), b.centre())));
  if (widest < (1 - 1e-9) * actuators.spacing)
    key.reject(
        fmt::format("no two candidates are that far apart; the largest distance is {:g}", widest));
}

}  // namespace

std::vector<Footprint> checked_footprints(const ActuatorSettings& actuators,
                                          const Parameters& parameters, const Operators& operators,
                                          Footprints& footprints,
                                          std::vector<Candidate>& candidates,
                                          std::vector<std::string>& notes) {
  std::vector<Footprint> result = footprints.of(candidates);
  std::vector<std::string> idle;
  for (std::size_t k = 0; k < result.size(); ++k) {
    if (free_share(result[k], operators) > 1e-9) continue;
    if (!candidates[k].group.empty())
      throw InputError(
          fmt::format("{}: '{}' has a Dirichlet value, so its power would have no effect; give it "
                      "another condition",
                      candidates[k].origin, printable(candidates[k].group)));
    idle.push_back(printable(candidates[k].name));
  }
  if (!idle.empty())
    notes.push_back("these candidates lie on a Dirichlet boundary and have no effect: " +
                    printable(join(idle)));
  if (candidates[0].schedule.empty())
    check_spacing(actuators, parameters["Actuators/Spacing"], candidates);
  return result;
}

Placement choose_candidates(PlacementTask& task) {
  const ScopedTimer timer("choice");
  const Lineup& pool = task.store.pool;
  task.find_scales(pool);
  PowerProblem problem = task.problem_of(pool);
  const double tolerance = 0.5 * task.solver.tolerance;

  // The first good choice may take some time even where the limit leaves none for a proof.
  constexpr double least_seconds = 20;
  const Stopwatch clock;
  ChoiceSearch quick(problem, task.rules_for(pool), tolerance, [&] {
    return task.is_stopped() ||
           task.problem.operators().comm().any(clock.seconds() >
                                               std::max(least_seconds, task.actuators.time_limit));
  });
  if (!task.actuators.count && task.actuators.spacing == 0) {
    quick.offer(quick.all_actuators());
    task.report(quick.best.powers.objective, quick.dismissed_bound(), 1, true);
    return {design_of(pool, problem, quick.best), std::max(quick.dismissed_bound(), 0.0),
            task.is_stopped() ? "request" : ""};
  }
  choose_heuristically(quick);
  task.report(quick.best.powers.objective, 0, quick.n_solves, true);

  task.start_clock();
  ChoiceSearch search(problem, quick.rules, tolerance, [&] { return task.is_out_of_time(); });
  search.n_solves = quick.n_solves;
  if (quick.best.powers.is_found()) search.offer(quick.best.on, quick.best.powers);
  const double bound = branch_and_bound(search, [&](double present) {
    task.report(search.best.powers.objective, present, search.n_solves, false);
  });
  task.report(search.best.powers.objective, bound, search.n_solves, true);
  const bool is_finished = bound >= search.cutoff();
  return {design_of(pool, problem, search.best), bound, is_finished ? "" : task.stop_reason()};
}

}  // namespace spoc
