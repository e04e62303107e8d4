#include "spoc/tasks/actuators/verdict.h"

#include <fmt/format.h>

namespace spoc {
namespace {

/// The solve that checks a design is at least this accurate, and ten times as accurate as the
/// responses.
constexpr double coarsest_final_solve = 1e-9;

void judge_without_design(const PlacementTask& task, const Placement& placement,
                          SolverResult& result) {
  const bool is_infeasible = std::isinf(placement.lower_bound);
  result.status = is_infeasible ? Status::infeasible : Status::not_converged;
  result.stopped_by = is_infeasible                             ? StopCause::certificate
                      : placement.stopped_by == StopCause::none ? StopCause::lack_of_progress
                                                                : placement.stopped_by;
  result.figures.residual = 1;
  result.failure = is_infeasible
                       ? "no allowed choice of actuators keeps the state within its bounds"
                   : task.store.responses.has_state_bounds()
                       ? "no choice of actuators was found that keeps the state within its bounds"
                       : "the problem in the powers could not be solved";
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
      placement.ridge > 0 ? "the ridge" : "rounding", model.constant);
}

void judge_design(const PlacementTask& task, const PowerProblem& model, CheckedPlacement& checked) {
  const Placement& placement = checked.placement;
  SolverResult& result = checked.driven.result;
  Figures& figures = result.figures;
  Selection& selection = checked.selection;
  const double tolerance = task.solver.tolerance;

  // The other choices may be wrong by as much as this one is.
  const double error = std::abs(figures.objective - placement.design.powers.objective);
  selection.lower_bound = std::clamp(placement.lower_bound - 2 * error, 0.0, figures.objective);
  figures.duality_gap = figures.objective - selection.lower_bound;
  const bool is_closed = *figures.duality_gap <= tolerance * figures.objective;
  const bool is_exact_fit = figures.objective <= model.exact_fit;

  // The powers are good enough to use with an error that is still too large for a proof. A
  // chi-square has a unit of its own.
  const Responses& responses = task.store.responses;
  const double unit = task.settings.sensors_have_sigma ? 1 : 0;
  const double harmless =
      std::max(3 * (responses.noise_floor() + responses.fit_floor()),
               std::min(30 * model.rounding(0), 1e-2 * (figures.objective + unit)));
  const double share = is_exact_fit ? 0 : ratio(error, figures.objective + harmless / tolerance);
  figures.residual = std::max(figures.residual, share);
  const bool is_inside = figures.state_violation.value_or(0) <= 10 * tolerance * model.state_scale;
  checked.has_coarse_responses =
      !is_inside || (!is_closed && !is_exact_fit && 5 * error > tolerance * figures.objective);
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
  for (const Design& other : placement.alternatives) {
    Alternative& listed =
        selection.alternatives.emplace_back(Alternative{other.powers.objective, {}});
    for (std::size_t k = 0; k < other.lineup.size(); ++k)
      listed.actuators.push_back(
          {other.lineup.candidates[k].name, other.lineup.candidates[k].centre(),
           other.powers.values.segment(static_cast<Eigen::Index>(k) * model.steps, model.steps)
               .mean(),
           std::nullopt});
  }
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

CheckedPlacement check_placement(PlacementTask& task, Placement placement) {
  const ScopedTimer timer("optimality check");
  CheckedPlacement checked{std::move(placement), {}, {}};
  const Design& design = checked.placement.design;
  const DenseVector& q = design.powers.values;
  const double tau = task.settings.time.step_length();
  const PowerProblem model = task.outline_of(design.lineup);
  checked.driven =
      task.model.solve({footprints_of(design.lineup), q},
                       std::min(0.1 * task.store.responses.accuracy(), coarsest_final_solve));
  SolverResult& result = checked.driven.result;
  Figures& figures = result.figures;
  add_power_terms(q, tau, task.l2_weight(), model.l1 / tau, figures);
  const std::size_t n_possible =
      task.actuators.is_anywhere() ? *task.actuators.count : task.store.pool.size();
  figures.support = static_cast<double>(design.lineup.size()) / static_cast<double>(n_possible);
  figures.is_convex = !task.actuators.is_anywhere();
  result.check_cycles = result.counts.krylov;
  result.counts = task.counts();
  checked.selection.n_candidates = task.actuators.is_anywhere() ? 0 : task.store.pool.size();

  if (design.powers.is_found()) {
    judge_design(task, model, checked);
  } else {
    judge_without_design(task, checked.placement, result);
    checked.selection.lower_bound = checked.placement.lower_bound;
    checked.selection.left_out = checked.placement.left_out;
  }
  if (checked.placement.stopped_by == StopCause::request) {
    result.status = Status::stopped;
    result.stopped_by = StopCause::request;
    checked.selection.is_proved = false;
  }
  return checked;
}

}  // namespace spoc
