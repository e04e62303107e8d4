// A lower bound for actuators that may stand anywhere.
#include <numeric>

#include "spoc/base/all_to_all.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/region_relaxation.h"
#include "spoc/tasks/actuators/free_positions.h"

namespace spoc {
namespace {

/// For any state with the tracking term T and the adjoint p, and any s, convexity gives for all
/// powers
///     J >= T - (1 - s)^2 T + s <p, its own drive> + sum over actuators of min (cost(q) - s p(x)
///     q).
/// p at a point or over a ball is a mean of its enclosing values by node, so the worst node bounds
/// each actuator.
class DualFunction {
 public:
  DualFunction(const PlacementTask& task, const AllowedPlaces& allowed, const DrivenState& driven)
      : task_(task),
        adjoint_(enclosing_values(task.store.meshes->finest(), driven.result.solution.adjoint)),
        tracking_(driven.result.figures.objective),
        work_(task.settings.time.step_length() *
              dot(driven.result.solution.adjoint, driven.drive)) {
    const MeshLevel& mesh = task.store.meshes->finest();
    const TimeSettings& time = task.settings.time;
    // The cheapest weight and the widest bounds hold for every place.
    lower_.assign(time.n_vectors(), 0);
    upper_ = lower_;
    for (LocalIndex i = 0; i < adjoint_.n_owned(); ++i) {
      if (allowed.nodes()[i] || task.actuators.radius > 0) nodes_.push_back(i);
      if (!allowed.nodes()[i]) continue;
      l1_weight_ = std::min(l1_weight_, task.settings.l1_weight(mesh.points[i], 0) *
                                            task.scales.value_or(WeightScales()).l1);
      for (int step = 0; step < time.n_vectors(); ++step) {
        lower_[step] = std::min(
            lower_[step], task.settings.control_bounds.lower(mesh.points[i], time.time_of(step)));
        upper_[step] = std::max(
            upper_[step], task.settings.control_bounds.upper(mesh.points[i], time.time_of(step)));
      }
    }
    const Communicator& comm = adjoint_.comm();
    l1_weight_ = -comm.max(-l1_weight_);
    for (double& bound : lower_) bound = -comm.max(-bound);
    for (double& bound : upper_) bound = comm.max(bound);
  }

  /// It is concave, and 0 at s = 0.
  double largest() const {
    constexpr int n_steps = 30;
    double low = 0;
    double high = 1.5;
    double best = 0;
    for (int step = 0; step < n_steps; ++step) {
      const double left = at(low + 0.45 * (high - low));
      const double right = at(low + 0.55 * (high - low));
      best = std::max({best, left, right});
      if (right > left)
        low += 0.45 * (high - low);
      else
        high -= 0.45 * (high - low);
    }
    return best;
  }

  /// The allowed node that pulls hardest.
  Point worst_place(const AllowedPlaces& allowed) const {
    std::pair<double, Point> worst{-HUGE_VAL, {}};
    for (const LocalIndex i : nodes_) {
      double pull = 0;
      for (int step = 0; step < adjoint_.steps(); ++step)
        if (const double p = adjoint_.step(step)[i]; p > 0 ? upper_[step] > 0 : lower_[step] < 0)
          pull += std::abs(p);
      if (allowed.nodes()[i])
        worst = std::max(worst, {pull, task_.store.meshes->finest().points[i]});
    }
    const auto all = all_gather(
        adjoint_.comm(),
        std::vector{std::array{worst.first, worst.second[0], worst.second[1], worst.second[2]}});
    const std::array<double, 4>& found = *std::max_element(all.begin(), all.end());
    return {found[1], found[2], found[3]};
  }

 private:
  double at(double s) const {
    const double alpha = task_.l2_weight();
    double least = 0;
    for (const LocalIndex i : nodes_) {
      double sum = 0;
      for (int step = 0; step < adjoint_.steps(); ++step) {
        const double pull = soft_threshold(s * adjoint_.step(step)[i], l1_weight_);
        const double q = pull == 0 ? 0 : clamp(pull / alpha, lower_[step], upper_[step]);
        if (std::isinf(q))
          sum = -HUGE_VAL;
        else
          sum += q * (alpha * q / 2 - pull);
      }
      least = std::min(least, sum);
    }
    least = -adjoint_.comm().max(-least);
    return (1 - square(1 - s)) * tracking_ + s * work_ +
           *task_.actuators.count * task_.settings.time.step_length() * least;
  }

  const PlacementTask& task_;
  Vector adjoint_;
  double tracking_;
  double work_;
  std::vector<LocalIndex> nodes_;
  double l1_weight_ = HUGE_VAL;
  std::vector<double> lower_;
  std::vector<double> upper_;
};

}  // namespace

bool has_free_power(const PlacementTask& task) {
  const auto has = [&](Limit limit) { return task.limits.count(limit) > 0; };
  return task.settings.l2_weight == 0 && task.settings.l1_weight.is_zero() &&
         !(has(Limit::least_power) && has(Limit::most_power)) && !has(Limit::total_power) &&
         !has(Limit::power_rate);
}

// The relaxation is solved on the sites, and each round adds the node at which its dual is worst.
double relaxation_bound(PlacementTask& task, const AllowedPlaces& allowed, const Design& design) {
  const ScopedTimer timer("lower bound");
  constexpr int most_rounds = 8;

  // Without a price or a limit for the power, only an exact dual point gives more than 0.
  if (has_free_power(task)) return 0;
  if (!task.cases[0].name.empty() || task.settings.has_joint_tracking() ||
      task.settings.observes_shape())
    return 0;
  const auto solved_for = [&](const Design& driving) {
    const ForwardModel& model = *task.cases[0].model;
    DrivenState driven =
        model.solve({footprints_of(driving.lineup), task.schedules_in(0, driving)});
    model.add_adjoint(driven);
    return driven;
  };
  const DrivenState own = solved_for(design);
  double bound =
      own.result.status == Status::converged ? DualFunction(task, allowed, own).largest() : 0;
  Lineup lineup = task.store.pool;
  lineup.append(design.lineup);
  for (int round = 0; round < most_rounds && (round == 0 || !task.is_out_of_time()); ++round) {
    PowerProblem problem = task.problem_of(lineup);
    problem.broken_rows = nullptr;
    const RegionProblem regions(problem, {*task.actuators.count, {}});
    TreeNode relaxed = whole_problem(regions);
    RegionRelaxation(regions).bound(relaxed, {}, {});
    const DrivenState spread = solved_for({lineup, regions.powers_of(relaxed)});
    if (spread.result.status != Status::converged) break;
    const DualFunction dual(task, allowed, spread);
    bound = std::max(bound, dual.largest());
    if (bound >= relaxed.bound - 0.02 * design.powers.objective) break;
    lineup.append(task.lineup_at({dual.worst_place(allowed)}));
  }
  return std::min(bound, design.powers.objective);
}

}  // namespace spoc
