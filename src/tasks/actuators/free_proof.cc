#include "spoc/tasks/actuators/free_proof.h"

#include <fmt/format.h>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/selection/power_solvers.h"
#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/region_relaxation.h"
#include "spoc/tasks/actuators/allowed_cells.h"
#include "spoc/tasks/actuators/faint_responses.h"
#include "spoc/tasks/actuators/free_positions.h"

namespace spoc {
namespace {

PowerProblem problem_of_corners(PlacementTask& task, const AllowedCells& cells) {
  ResponseStore& store = task.store;
  if (store.corners.empty()) store.corners = store.responses.of(cells.footprints());
  PowerProblem problem =
      task.problem_of_corners([&](std::size_t c, const PowerLimits& limits, PowerProblem& own) {
        cells.set_limits(task, c, limits, own);
      });
  if (store.responses.is_sharp() || faint_ones(task, store.corners, problem).empty())
    return problem;
  problem = {};
  sharpen_responses(task);
  return problem_of_corners(task, cells);
}

ChoiceRules rules_for_cells(const PlacementTask& task, const AllowedCells& cells) {
  ChoiceRules rules{task.actuators.count.value_or(1), {}};
  if (task.actuators.spacing > 0)
    rules.conflict = [&cells, spacing = task.actuators.least_distance()](int a, int b) {
      return cells.are_closer(a, b, spacing);
    };
  if (task.settings.has_target() || task.settings.has_readings()) return rules;
  for (std::size_t cell = 0; cell < cells.corners().size(); ++cell)
    for (const int corner : cells.corners()[cell])
      if (corner == static_cast<int>(rules.positions.size()))
        rules.positions.push_back(cells.place_in(static_cast<int>(cell), {{corner, 1}}));
  return rules;
}

class PositionJudge : public Judge {
 public:
  PositionJudge(PlacementTask& task, const AllowedPlaces& allowed)
      : task_(task),
        allowed_(allowed),
        cells_(allowed, task.store.meshes->finest()),
        problem_(problem_of_corners(task, cells_)),
        regions_(problem_, rules_for_cells(task, cells_), cells_.corners()),
        relaxation_(regions_) {}

  const RegionProblem& regions() const { return regions_; }

  // A leaf that is below its own design ends the rise of the bound, so nothing above it matters.
  Cutoffs cutoffs() const override {
    const double level = std::min(proving_level(), (1 - task_.choice_tolerance()) * lowest_leaf_);
    return {level, level};
  }

  double proving_level() const {
    const double objective = best.powers.objective;
    return objective <= problem_.exact_fit ? 0 : (1 - task_.choice_tolerance()) * objective;
  }

  // It is bounded again, as the leaves before it may have brought more of the state bounds.
  std::optional<double> judge(const TreeNode& given) override {
    TreeNode leaf = given;
    do {
      relaxation_.bound(leaf, cutoffs(), {});
      if (leaf.bound >= cutoffs().level) return leaf.bound;
    } while (learns_from(leaf));
    offer(leaf);
    lowest_leaf_ = std::min(lowest_leaf_, leaf.bound);
    return leaf.bound;
  }

  void consider(const TreeNode& hint) override {
    offer(hint);
    learns_from(hint);
  }

  void end_round(const TreeNode& lowest, std::int64_t /*n_nodes*/) override { learns_from(lowest); }

  // Unlimited power lets places that are hardly seen fit anything, and then the bound stays low.
  bool must_end(double bound, std::int64_t n_nodes) override {
    constexpr std::int64_t nodes_for_a_start = 10000;
    constexpr double share_of_a_start = 0.01;
    task_.report(best.powers.objective, std::min(bound, best.powers.objective), n_nodes, false);
    has_given_up = has_free_power(task_) && n_nodes > nodes_for_a_start && best.powers.is_found() &&
                   bound < share_of_a_start * best.powers.objective;
    return has_given_up || task_.is_out_of_time();
  }

  bool must_end_here() override { return task_.is_out_of_time_here(); }

  void write(ByteWriter& bytes) const {
    bytes.count(regions_.digest());
    bytes.number(lowest_leaf_);
    bytes.count(best.lineup.size());
    for (const Candidate& actuator : best.lineup.candidates)
      for (const double x : actuator.place) bytes.number(x);
  }

  bool read(ByteReader& bytes) {
    if (bytes.count() != regions_.digest()) return false;
    lowest_leaf_ = bytes.number();
    std::vector<Point> places;
    for (auto left = bytes.count(); left > 0; --left)
      places.push_back({bytes.number(), bytes.number(), bytes.number()});
    best = task_.design_at(places);
    return true;
  }

  Design best;
  bool has_given_up = false;

 private:
  /// Returns true if the node's powers break rows that were not known.
  bool learns_from(const TreeNode& node) {
    return (problem_.has_limits() || problem_.has_peak()) &&
           problem_.learn_rows(regions_.powers_of(node).values);
  }

  void offer(const TreeNode& node) {
    std::vector<std::map<int, double>> shares(node.regions.size());
    for (const Share& share : node.shares)
      shares[share.region][regions_.sites[regions_.site_of_column[share.column]].actuator] +=
          share.value;
    std::vector<Point> places;
    for (std::size_t r = 0; r < shares.size(); ++r)
      if (!shares[r].empty())
        places.insert(places.end(), node.regions[r].count,
                      cells_.place_in(regions_.owner_of(node.regions[r].places()[0]), shares[r]));
    if (Design design = task_.design_at(allowed_.projected(places));
        design.powers.objective < best.powers.objective)
      best = std::move(design);
  }

  PlacementTask& task_;
  const AllowedPlaces& allowed_;
  AllowedCells cells_;
  PowerProblem problem_;
  RegionProblem regions_;
  RegionRelaxation relaxation_;
  double lowest_leaf_ = HUGE_VAL;
};

/// Why a single cell can have a lower bound than any position in it.
std::string obstacle_in_cells(const PlacementTask& task) {
  const ProblemSettings& settings = task.settings;
  const Bounds& bounds = settings.control_bounds;
  if (!settings.mesh.reference_cell().is_simplex &&
      settings.mesh.dimension - (settings.has_boundary_control() ? 1 : 0) > 1)
    return "the bound lets an actuator spread over the corners of its cell, which is exact with "
           "Mesh/Elements = p1";
  if (task.outline_of({}).steps > 1)
    return fmt::format("the bound lets an actuator move within its cell from {0} to {0}",
                       settings.time.is_steady() ? "case" : "step");
  if (task.actuators.spacing > 0) return "the bound keeps the Spacing only between whole cells";
  if (bounds.lower.varies_in_space || bounds.upper.varies_in_space ||
      settings.l1_weight.varies_in_space)
    return "the bound gives an actuator the widest limits and the least weight of the cells around "
           "it";
  return has_free_power(task) ? unlimited_power_obstacle : "";
}

}  // namespace

std::string obstacle_to_tree(PlacementTask& task, const AllowedPlaces& allowed) {
  if (task.actuators.radius > 0)
    return "a proof needs point actuators, and the bound for balls lets their power spread";
  if (task.settings.mesh.is_quadratic)
    return "a proof needs Mesh/Elements = p1, and the bound for quadratic elements lets the power "
           "spread";
  const CaseResponses& responses = task.store.responses;
  const auto n_nodes = static_cast<std::size_t>(task.comm().sum(
      static_cast<double>(std::count(allowed.nodes().begin(), allowed.nodes().end(), true))));
  // The cells around a node, with their corners and places
  constexpr double bytes_of_cells = 3000;
  const double bytes =
      static_cast<double>(n_nodes) * bytes_of_cells + responses.bytes_for(n_nodes) +
      (responses.has_factor() ? 0
                              : task.actuators.dense_bytes(task.settings, task.cases.size(),
                                                           static_cast<double>(n_nodes), 0));
  if (!task.store.corners.empty()) return "";
  if (task.comm().max(bytes) > available_bytes_per_rank(task.comm()))
    return fmt::format(
        "a proof needs the responses of all {} allowed nodes, which would take {:.3g} GB", n_nodes,
        task.comm().max(bytes) / 1e9);
  constexpr double seconds_in_any_case = 1;
  const double seconds = responses.seconds_for(
      n_nodes, static_cast<double>(task.store.meshes->finest().nodes->n_global()));
  if (seconds > std::max(task.actuators.time_limit, seconds_in_any_case))
    return fmt::format(
        "a proof needs the responses of all {} allowed nodes, which would take about {:.0f} s, "
        "more than Actuators/Time limit",
        n_nodes, std::ceil(seconds));
  return "";
}

Placement search_all_positions(PlacementTask& task, const AllowedPlaces& allowed,
                               const std::function<Design()>& find_start) {
  PositionJudge judge(task, allowed);
  const std::unique_ptr<Brancher> brancher = make_cell_brancher(judge.regions());
  Tree tree(task.comm(), *brancher, judge);
  task.start_clock();
  std::optional<ByteReader> stored = task.take_stored_search();
  // Unlimited power on a response that is noise gives a bound that is noise.
  if (!faint_ones(task, task.store.corners, judge.regions().powers).empty()) {
    Placement placement{find_start()};
    placement.stopped_by = task.stop_cause();
    placement.obstacle = unlimited_power_obstacle;
    return placement;
  }
  if (stored && judge.read(*stored))
    tree.read(*stored);
  else
    judge.best = find_start();

  const ScopedTimer timer("tree");
  const SearchKeeper keeper(task, [&](ByteWriter& bytes) {
    judge.write(bytes);
    tree.write(bytes);
  });
  tree.search(0);
  Placement placement{judge.best, std::min(tree.bound(), judge.best.powers.objective)};
  placement.n_nodes = tree.n_nodes();
  if (judge.has_given_up) {
    placement.obstacle = unlimited_power_obstacle;
  } else if (!tree.has_proof()) {
    placement.stopped_by = task.stop_cause();
    keeper.keep();
  } else if (placement.lower_bound < judge.proving_level()) {
    placement.obstacle = obstacle_in_cells(task);
  }
  return placement;
}

}  // namespace spoc
