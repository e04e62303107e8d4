#include "spoc/tasks/actuators/verdict.h"

#include <fmt/format.h>

#include "spoc/tasks/actuators/conflicts.h"
#include "spoc/tasks/common/case_results.h"

namespace spoc {
namespace {

/// The solve that checks a design is at least this accurate, and ten times as accurate as the
/// responses.
constexpr double coarsest_final_solve = 1e-9;

void judge_without_design(PlacementTask& task, CheckedPlacement& checked) {
  const Placement& placement = checked.placement;
  SolverResult& result = checked.result;
  checked.selection.lower_bound = placement.lower_bound + task.origin;
  checked.selection.left_out = placement.left_out;
  result.figures.residual = 1;
  if (placement.lower_bound == HUGE_VAL) {
    const Limits conflict = conflicting_limits(task);
    for (const Limit limit : conflict) checked.selection.conflict.emplace_back(key_of(limit));
    result.status = Status::infeasible;
    result.stopped_by = StopCause::certificate;
    result.failure = describe_conflict(task, conflict);
    return;
  }
  result.status = Status::not_converged;
  result.stopped_by =
      placement.stopped_by == StopCause::none ? StopCause::lack_of_progress : placement.stopped_by;
  result.failure = task.store.responses.has_state_limits()
                       ? "no choice of actuators was found that keeps the state within its bounds"
                       : "the problem in the powers could not be solved";
}

void list_alternatives(const PlacementTask& task, CheckedPlacement& checked) {
  const std::size_t shown = worst_case(checked.states);
  const int steps = task.settings.time.n_vectors();
  for (const Design& other : checked.placement.alternatives) {
    Alternative& listed = checked.selection.alternatives.emplace_back(
        Alternative{other.powers.objective + task.origin, {}});
    const DenseVector schedules = task.schedules_in(shown, other);
    for (std::size_t k = 0; k < other.lineup.size(); ++k)
      listed.actuators.push_back(
          {other.lineup.candidates[k].name, other.lineup.candidates[k].centre(),
           schedules.segment(static_cast<Eigen::Index>(k) * steps, steps).mean(), std::nullopt});
  }
}

DrivenState solve_case(const PlacementTask& task, std::size_t c, const Design& design) {
  DrivenState driven = task.cases[c].model->solve(
      {footprints_of(design.lineup), task.schedules_in(c, design)},
      std::min(0.1 * task.store.responses.accuracy(), coarsest_final_solve));
  add_power_terms(task, c, design, driven.result.figures);
  return driven;
}

std::string obstacle_to_proof(const CheckedPlacement& checked, const PowerProblem& model,
                              double error) {
  const Placement& placement = checked.placement;
  if (placement.stopped_by != StopCause::none)
    return placement.stopped_by == StopCause::time_limit ? "Actuators/Time limit ended the search"
                                                         : "the search was stopped";
  if (!placement.obstacle.empty()) return placement.obstacle;
  if (checked.has_coarse_responses)
    return fmt::format("the solves of the equation fix the objective only to {:.1e}", error);
  return fmt::format(
      "{} keeps the objectives of some choices from being told more closely, beside {:.3g} without "
      "control",
      placement.ridge > 0 ? "the ridge" : "rounding", model.scale());
}

void judge_design(const PlacementTask& task, const PowerProblem& model, CheckedPlacement& checked) {
  const Placement& placement = checked.placement;
  SolverResult& result = checked.result;
  Figures& figures = result.figures;
  const double objective = figures.objective - task.origin;
  Selection& selection = checked.selection;
  const double tolerance = task.solver.tolerance;

  // The other choices may be wrong by as much as this one is.
  const double error = std::abs(objective - placement.design.powers.objective);
  const double bound = std::min(std::max(placement.lower_bound - 2 * error, 0.0), objective);
  selection.lower_bound = std::min(bound + task.origin, figures.objective);
  figures.duality_gap = objective - bound;
  const bool is_closed = *figures.duality_gap <= tolerance * objective;
  const bool is_exact_fit = objective <= model.exact_fit;

  // The powers are good enough to use with an error that is still too large for a proof. A
  // chi-square has a unit of its own.

  const double unit = task.settings.sensors_have_sigma ? 1 : 0;
  const double harmless = std::max(3 * task.noise_of_objective(),
                                   std::min(30 * model.rounding(0), 1e-2 * (objective + unit)));
  const double share = is_exact_fit ? 0 : ratio(error, objective + harmless / tolerance);
  figures.residual = std::max(figures.residual, share);
  const bool is_inside =
      figures.state_violation.value_or(0) * task.store.responses[0].state_factor() <=
      10 * tolerance * model.state_scale;
  checked.has_coarse_responses =
      !is_inside || (!is_closed && !is_exact_fit && 5 * error > tolerance * objective);
  if (result.status == Status::converged && !(figures.residual <= tolerance && is_inside)) {
    result.status = Status::not_converged;
    result.failure =
        "the responses are not accurate enough for these powers: their effects nearly cancel, or a "
        "sigma is too small; give bounds on the powers, an L2 weight, or fewer candidates";
  }
  if (result.status != Status::converged) return;
  result.stopped_by =
      placement.stopped_by == StopCause::none ? StopCause::residual : placement.stopped_by;

  selection.is_proved = is_closed || is_exact_fit;
  list_alternatives(task, checked);
  selection.are_alternatives_proved = selection.is_proved && placement.has_ranking;
  if (!is_closed && is_exact_fit) {
    selection.floor = model.exact_fit;
    return;
  }
  if (!selection.is_proved) selection.obstacle = obstacle_to_proof(checked, model, error);
  if (placement.ridge > 0) selection.ridge = placement.ridge;
  selection.left_out = placement.left_out;
}

}  // namespace

void add_power_terms(const DenseVector& powers, double step_length, double l2_weight,
                     const DenseVector& l1_weights, Figures& figures) {
  figures.control_l2 = std::sqrt(step_length) * powers.norm();
  figures.control_l1 = step_length * powers.cwiseAbs().sum();
  figures.l1_term = step_length * l1_weights.dot(powers.cwiseAbs());
  figures.objective += l2_weight * square(figures.control_l2) / 2 + figures.l1_term;
}

void add_power_terms(const PlacementTask& task, std::size_t c, const Design& design,
                     Figures& figures) {
  const TimeSettings& time = task.cases[c].settings->problem.time;
  const DenseVector schedules = task.schedules_in(c, design);
  DenseVector l1_weights(schedules.size());
  for (Eigen::Index v = 0; v < l1_weights.size(); ++v)
    l1_weights[v] = task.l1_weight(c, design.lineup.candidates[v / time.n_vectors()]);
  add_power_terms(schedules, time.step_length(), task.l2_weight(c), l1_weights, figures);
}

CheckedPlacement check_placement(PlacementTask& task, Placement placement) {
  const ScopedTimer timer("optimality check");
  CheckedPlacement checked{std::move(placement), {}, {}, {}};
  const Design& design = checked.placement.design;
  for (std::size_t c = 0; c < task.cases.size(); ++c)
    checked.states.push_back(solve_case(task, c, design));
  SolverResult& result = checked.result = combined_result(task.cases, checked.states);
  Figures& figures = result.figures;
  const std::size_t n_possible =
      task.actuators.is_anywhere() ? *task.actuators.count : task.store.pool.size();
  figures.support = static_cast<double>(design.lineup.size()) / static_cast<double>(n_possible);
  figures.is_convex = !task.actuators.is_anywhere();
  result.check_cycles = result.counts.krylov;
  result.counts = task.counts();
  checked.selection.n_candidates = task.actuators.is_anywhere() ? 0 : task.store.pool.size();

  if (design.powers.is_found())
    judge_design(task, task.outline_of(design.lineup), checked);
  else
    judge_without_design(task, checked);
  if (checked.placement.stopped_by == StopCause::request) {
    result.status = Status::stopped;
    result.stopped_by = StopCause::request;
    checked.selection.is_proved = false;
  }
  return checked;
}

}  // namespace spoc
