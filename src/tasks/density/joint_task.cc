// Problem = pde for a density with cases, a peak, an ignored part of the error, a period or a rate
// limit.

#include <fmt/format.h>

#include "spoc/optimization/control/joint/joint_solve.h"
#include "spoc/tasks/common/case_results.h"
#include "spoc/tasks/density/density_task.h"
#include "spoc/tasks/density/joint_terms.h"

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
  const Vector slopes = problem.states.pull_of(problem.linear);
  return max_magnitude(make_vector(slopes, [&](std::size_t k, std::size_t i) {
    return bounds.admissible_part(k, -slopes[k]) / (duration * problem.controls->weights[i]);
  }));
}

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

  std::optional<JointProblem> problem;
  Iterate nodal;
  std::vector<DrivenState> states;
  TaskResult answer = answer_of(request, [&] {
    problem.emplace(make_joint_problem(cases, mesh));
    JointResult found = solve_joint(*problem, settings.solver, observer);
    nodal.control = std::move(found.control);
    const ScopedTimer timer("optimality check");
    for (const OperatingCase& one : cases)
      states.push_back(one.model->solve_for_density(nodal.control, 1e-12));
    return judged(found, combined_result(cases, states));
  });
  const Vector drive = states[worst_case(states)].drive;
  add_case_states(request, cases, std::move(states), 0, answer);

  Findings& findings = answer.record.findings;
  std::swap(answer.result.solution.control, nodal.control);
  find_patches(solved_problem(settings, request.discretization, answer, drive), findings);
  answer.fields.emplace_back("active_set",
                             active_set_of(*problem->control_term, answer.result.solution, mesh));
  std::swap(answer.result.solution.control, nodal.control);
  findings.weight_scales = request.discretization.weight_scales();
  if (answer.record.status != Status::stopped)
    answer.record.l1_threshold = l1_threshold_of(*problem, cases);
  if (settings.accuracy.estimate == AccuracySettings::Estimate::refinement)
    findings.no_estimate_reason = "there is none for this kind of density; run a refinement study";
  if (settings.accuracy.wants_bounds)
    findings.no_bounds_reason = "they need one case, a sum of squares and no limits on the state";
  return answer;
}

}  // namespace spoc
