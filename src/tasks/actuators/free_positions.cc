#include "spoc/tasks/actuators/free_positions.h"

#include <numeric>

#include "spoc/optimization/selection/tree/candidate_search.h"
#include "spoc/tasks/actuators/faint_responses.h"
#include "spoc/tasks/actuators/free_proof.h"
#include "spoc/tasks/actuators/position_model.h"

namespace spoc {
namespace {

/// An actuator is placed anew only for this share of the objective, so that the rounds end.
constexpr double least_gain_of_move = 1e-3;

std::vector<int> first_numbers(std::size_t count, std::size_t first = 0) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

/// A choice among sites finds the right neighbourhoods, and the positions then move on their own.
/// To get out of a poor local optimum, each actuator in turn is taken out and placed anew.
class FreeSearch {
 public:
  FreeSearch(PlacementTask& task, const AllowedPlaces& allowed)
      : task_(task),
        allowed_(allowed),
        is_cheap_(task.store.responses.is_by_sensor()),
        tolerance_(1e-2 * task.solver.tolerance) {
    choose_sites();
    task_.find_scales(sites());
  }

  Design run() {
    constexpr int most_rounds = 4;
    PowerProblem problem = task_.problem_of(sites());
    ChoiceSearch search(problem, task_.rules_for(sites()), tolerance_,
                        [&] { return task_.is_stopped(); });
    choose_heuristically(search);
    shake(search);
    if (!search.best.powers.is_found()) branch_until_feasible(problem, search);
    Design best = design_of(sites(), problem, search.best);
    task_.report(best.powers.objective, 0, 0, true);
    if (!best.powers.is_found()) return best;

    best = moved(std::move(best), rough_distance());
    for (int round = 0; round < most_rounds && place_one_anew(best); ++round)
      task_.report(best.powers.objective, 0, 0, true);
    return polished(std::move(best));
  }

  Design polished(Design design) {
    return moved(std::move(design), (is_cheap_ ? 1e-4 : 1e-2) * allowed_.cell_size(),
                 4 * rough_distance());
  }

 private:
  const Lineup& sites() const { return task_.store.pool; }
  double rough_distance() const { return (is_cheap_ ? 0.03 : 0.2) * allowed_.cell_size(); }

  /// Where each costs a solve, there are fewer.
  void choose_sites() {
    ResponseStore& store = task_.store;
    // With more, the choice among them takes longer than the moves from a poorer start.
    constexpr int most_variables = 2500;
    const int count = task_.actuators.count.value_or(1);
    const int n_probes = count * (1 + 2 * task_.settings.mesh.dimension);
    const int wanted = std::min(is_cheap_ ? 600 : std::max(60, 12 * count),
                                std::max(count, most_variables / task_.outline_of({}).steps));
    if (static_cast<int>(store.pool.size()) >= wanted) return;
    task_.require_room(wanted + n_probes - store.pool.size());
    const AllowedPlaces::Sites found = allowed_.sites(wanted);
    store.site_reach = found.reach;
    store.pool.append(
        task_.lineup_at({found.places.begin() + static_cast<std::ptrdiff_t>(store.pool.size()),
                         found.places.end()}));
  }

  void branch_until_feasible(PowerProblem& problem, ChoiceSearch& failed) {
    const CandidateSearch* running = nullptr;
    CandidateSearch search(
        task_.comm(), problem, failed.rules, 0, tolerance_,
        {{}, [&] { return !running->ranking().choices().empty() || task_.is_out_of_time(); }, {}});
    running = &search;
    search.run();
    if (!search.ranking().choices().empty()) failed.best = search.ranking().choices()[0];
  }

  /// Gauss-Newton steps in a trust region, and single moves where they fail, as at a kink or at the
  /// spacing. The probes' distance falls from `distance` to `least_distance`.
  Design moved(Design design, double least_distance, double distance = 0) {
    constexpr int most_steps = 100;
    constexpr double reach = 4;
    if (distance == 0) distance = std::max(task_.store.site_reach, allowed_.cell_size()) / 2;
    for (int step = 0; step < most_steps && distance >= least_distance && design.lineup.size() > 0;
         ++step) {
      // Even with no time left, the positions leave the sites.
      if (has_moved_ ? task_.is_out_of_time() : task_.is_stopped()) break;
      PositionModel model(task_, allowed_, design, distance);
      const std::vector<Point> places = model.newton_places(reach);
      double length = 0;
      for (std::size_t k = 0; k < places.size(); ++k)
        length = std::max(length, length_of(from_to(places[k], design.lineup.candidates[k].place)));
      Design by_newton = task_.design_at(places, design.powers);
      Design by_probes = model.best_of_probes(tolerance_);
      const bool takes_newton = by_newton.powers.objective < by_probes.powers.objective;
      Design& next = takes_newton ? by_newton : by_probes;
      const bool has_gained =
          next.powers.objective < (1 - 1e3 * tolerance_) * design.powers.objective;
      distance = !has_gained    ? distance / 4
                 : takes_newton ? std::clamp(length / 2, distance / 4, 2 * distance)
                                : distance;
      if (next.powers.objective < design.powers.objective) design = std::move(next);
    }
    has_moved_ = true;
    return design;
  }

  /// Returns true if the design has become better.
  bool place_one_anew(Design& best) {
    const auto count = static_cast<std::size_t>(task_.actuators.count.value_or(1));
    Lineup lineup = sites();
    lineup.append(best.lineup);
    PowerProblem problem = task_.problem_of(lineup);
    // If there is room for one more, the first turn takes none out.
    for (std::size_t turn = best.lineup.size() < count ? 0 : 1;
         turn <= best.lineup.size() && !task_.is_out_of_time(); ++turn) {
      std::vector<int> others = first_numbers(best.lineup.size(), sites().size());
      ChoiceSearch search(problem, task_.rules_for(lineup), tolerance_);
      std::vector<int> elsewhere = first_numbers(sites().size());
      if (turn > 0) {
        const Point& left = best.lineup.candidates[turn - 1].place;
        const auto is_near = [&](int k) {
          return length_of(from_to(left, sites().candidates[k].place)) <
                 1.5 * task_.store.site_reach + allowed_.cell_size();
        };
        elsewhere.erase(std::remove_if(elsewhere.begin(), elsewhere.end(), is_near),
                        elsewhere.end());
        others.erase(others.begin() + static_cast<std::ptrdiff_t>(turn - 1));
      }
      search.offer_completions(others, search.rules.joinable(elsewhere, others), 1, {});
      // With a solve for each probe, only a promising start is followed.
      if (!(search.best.powers.objective < (is_cheap_ ? HUGE_VAL : 1.1 * best.powers.objective)))
        continue;
      Design trial = moved(design_of(lineup, problem, search.best), rough_distance());
      if (trial.powers.objective < (1 - least_gain_of_move) * best.powers.objective) {
        best = std::move(trial);
        return true;
      }
    }
    return false;
  }

  PlacementTask& task_;
  const AllowedPlaces& allowed_;
  bool is_cheap_;
  double tolerance_;
  bool has_moved_ = false;
};

/// Names them from left to right.
Design in_order(const Design& design) {
  const auto steps = design.powers.values.size() /
                     std::max<Eigen::Index>(static_cast<Eigen::Index>(design.lineup.size()), 1);
  std::vector<int> order = first_numbers(design.lineup.size());
  std::sort(order.begin(), order.end(), [&](int a, int b) {
    return design.lineup.candidates[a].place < design.lineup.candidates[b].place;
  });
  Design result{design.lineup.part(order), design.powers};
  for (std::size_t k = 0; k < order.size(); ++k) {
    result.lineup.candidates[k].name = "A" + std::to_string(k + 1);
    result.powers.values.segment(static_cast<Eigen::Index>(k) * steps, steps) =
        design.powers.values.segment(static_cast<Eigen::Index>(order[k]) * steps, steps);
  }
  return result;
}

Placement place_once(PlacementTask& task, const AllowedPlaces& allowed) {
  const ScopedTimer timer("positions");
  FreeSearch search(task, allowed);
  Placement placement;
  if (const std::string obstacle = obstacle_to_tree(task, allowed); obstacle.empty()) {
    double start = HUGE_VAL;
    placement = search_all_positions(task, allowed, [&] {
      Design design = search.run();
      start = design.powers.objective;
      return design;
    });
    // The tree's positions are the best ones only where its bounds are exact.
    if (!placement.obstacle.empty() && placement.design.powers.objective < start)
      placement.design = search.polished(placement.design);
  } else {
    task.start_clock();
    placement.design = search.run();
    placement.stopped_by = task.stop_cause();
    placement.obstacle = obstacle;
    if (placement.design.powers.is_found() && !task.is_stopped())
      placement.lower_bound = relaxation_bound(task, allowed, placement.design);
  }
  placement.design = in_order(placement.design);
  task.report(placement.design.powers.objective, placement.lower_bound, placement.n_nodes, true);
  return placement;
}

}  // namespace

CheckedPlacement place_freely(PlacementTask& task, const AllowedPlaces& allowed) {
  CheckedPlacement checked = check_placement(task, place_once(task, allowed));
  const Placement& placement = checked.placement;
  const bool may_prove = placement.stopped_by == StopCause::none && placement.obstacle.empty();
  if (checked.has_coarse_responses && may_prove && sharpen_responses(task))
    checked = check_placement(task, place_once(task, allowed));
  return checked;
}

}  // namespace spoc
