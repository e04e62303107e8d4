// Problem = pde for a density with cases, a peak, an ignored part of the error, a period, a rate
// limit or an observed shape.

#include <fmt/format.h>

#include "spoc/optimization/control/joint/joint_solve.h"
#include "spoc/tasks/common/case_results.h"
#include "spoc/tasks/common/joint_terms.h"
#include "spoc/tasks/common/relinearization.h"
#include "spoc/tasks/density/density_task.h"

namespace spoc {
namespace {

std::string describe_conflict(const JointConflict& conflict) {
  std::vector<std::string> keys;
  if (conflict.has_lower_bound) keys.emplace_back("Control/Lower bound");
  if (conflict.has_upper_bound) keys.emplace_back("Control/Upper bound");
  for (const RowKind kind : conflict.of_state)
    keys.emplace_back(kind == RowKind::rate          ? "State/Rate limit"
                      : kind == RowKind::lower_bound ? "State/Lower bound"
                                                     : "State/Upper bound");
  return fmt::format("no density keeps the state within its bounds: {} {}", join(keys),
                     keys.size() > 1 ? "contradict each other" : "cannot be met");
}

/// The figures are those of the last solves, and what these differ by widens the gap.
SolverResult judged(const JointResult& found, SolverResult result) {
  result.check_cycles = result.counts.krylov;
  result.counts = found.counts;
  Figures& figures = result.figures;
  figures.residual = std::max(figures.residual, found.figures.residual);
  if (found.status != Status::converged)
    std::tie(result.status, result.stopped_by) = std::pair(found.status, found.stopped_by);
  if (found.figures.duality_gap && found.status != Status::infeasible &&
      found.status != Status::unbounded)
    figures.duality_gap = std::abs(*found.figures.duality_gap) +
                          2 * std::abs(figures.objective - found.figures.objective);
  if (found.status == Status::infeasible) result.failure = describe_conflict(found.conflict);
  if (found.status == Status::unbounded)
    result.failure =
        "the hot spot can be lowered without end; give the control or the state a lower bound";
  return result;
}

/// For a sum of squares without limits: the least L1 weight, in all cases, that keeps the control
/// 0.
std::optional<double> l1_threshold_of(const JointProblem& problem, const OperatingCases& cases) {
  const Box& bounds = problem.control_term->bounds();
  if (problem.has_rows() || value_range(bounds.lower)[1] > 0 || value_range(bounds.upper)[0] < 0)
    return std::nullopt;
  double duration = 0;
  for (const OperatingCase& one : cases) duration += one.weight * problem.controls->step_length;
  return problem.steepest_slope() / duration;
}

/// The density of some cases, with their states.
struct JointDensity {
  SolverResult solve(const OperatingCases& cases, const Observer& observer) {
    problem.emplace(make_joint_problem(cases));
    JointResult found = solve_joint(*problem, cases[0].settings->solver, observer);
    control = std::move(found.control);
    const ScopedTimer timer("optimality check");
    states.clear();
    for (const OperatingCase& one : cases)
      states.push_back(one.model->solve_for_density(control, 1e-12));
    return judged(found, combined_result(cases, states));
  }

  /// For nonlinear equations: the best density for their tangents at that density.
  SolverResult settle(const OperatingCases& cases, const MeshHierarchy& meshes,
                      const Observer& observer) {
    Relinearization tangents(cases, meshes);
    IterationCounts counts;
    for (;;) {
      SolverResult result = solve(tangents.tangents(), {{}, observer.wants_stop});
      const bool is_near = tangents.is_near(states, result.figures.objective);
      counts = {tangents.n_rounds(), counts.newton + result.counts.newton,
                counts.krylov + result.counts.krylov};
      result.counts = counts;
      if (observer.on_iteration)
        observer.on_iteration({meshes.finest().nodes->n_global(), true, counts,
                               result.figures.objective, tangents.distance(), 0},
                              {{}, {}, control});
      const bool has_ended = result.status != Status::converged &&
                             (result.status == Status::stopped || tangents.n_rounds() > 1);
      if (is_near || has_ended || !tangents.has_rounds_left()) {
        std::vector<DrivenState> exact;
        for (std::size_t c = 0; c < cases.size(); ++c)
          exact.push_back(
              cases[c].model->solve_for_density(control, {}, &states[c].result.solution.state));
        const SolverResult found = combined_result(cases, exact);
        const bool is_settled = is_near && tangents.bears_out(found);
        if (is_settled || has_ended || !tangents.has_rounds_left()) {
          states = std::move(exact);
          return with_exact_figures(std::move(result), found,
                                    is_settled || has_ended ? "" : tangents.failure());
        }
      }
      for (std::size_t c = 0; c < cases.size(); ++c)
        states[c].drive = drive_of(cases[c].problem->operators(), control);
      problem.reset();
      tangents.move_towards(states);
    }
  }

  /// What the tangents have proved does not hold for the equations.
  static SolverResult with_exact_figures(SolverResult result, const SolverResult& exact,
                                         const std::string& failure) {
    const double residual = std::max(result.figures.residual, exact.figures.residual);
    result.figures = exact.figures;
    result.figures.residual = residual;
    result.figures.is_convex = false;
    if (result.status == Status::infeasible || result.status == Status::unbounded)
      std::tie(result.status, result.stopped_by, result.failure) =
          std::tuple(Status::not_converged, StopCause::lack_of_progress,
                     "for the linearised equation, " + result.failure);
    if (!failure.empty())
      std::tie(result.status, result.stopped_by, result.failure) =
          std::tuple(Status::not_converged, StopCause::iteration_count, failure);
    return result;
  }

  std::optional<JointProblem> problem;
  Vector control;
  std::vector<DrivenState> states;
};

}  // namespace

TaskResult solve_joint_density(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const MeshLevel& mesh = request.discretization.meshes()->finest();
  const OperatingCases cases = request.discretization.cases(settings);
  Observer observer = request.observer;
  if (observer.on_iteration)
    observer.on_iteration = [&](const IterationRecord& record, const Iterate& x) {
      Iterate whole = cases[0].model->empty_state();
      whole.control = x.control;
      request.observer.on_iteration(record, whole);
    };

  const bool is_linear = are_linear(cases);
  JointDensity density;
  TaskResult answer = answer_of(request, [&] {
    return is_linear ? density.solve(cases, observer)
                     : density.settle(cases, *request.discretization.meshes(), observer);
  });
  auto& [problem, control, states] = density;
  const Vector drive = states[worst_case(states)].drive;
  add_case_states(request, cases, std::move(states), 0, answer);

  Findings& findings = answer.record.findings;
  std::swap(answer.result.solution.control, control);
  find_patches(solved_problem(settings, request.discretization, answer, drive), findings);
  answer.fields.emplace_back("active_set",
                             active_set_of(*problem->control_term, answer.result.solution, mesh));
  std::swap(answer.result.solution.control, control);
  findings.weight_scales = request.discretization.weight_scales();
  if (answer.record.status != Status::stopped && is_linear)
    answer.record.l1_threshold = l1_threshold_of(*problem, cases);
  if (settings.accuracy.estimate == AccuracySettings::Estimate::refinement)
    findings.no_estimate_reason = "there is none for this kind of density; run a refinement study";
  if (settings.accuracy.wants_bounds)
    findings.no_bounds_reason = "they need one case, a sum of squares and no limits on the state";
  return answer;
}

}  // namespace spoc
