#include "spoc/optimization/control/drivers/solve.h"

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/optimization/control/drivers/aggregated_problem.h"
#include "spoc/optimization/control/drivers/mesh_solve.h"
#include "spoc/optimization/control/drivers/solve_policy.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

std::size_t first_useful_level(const std::vector<DiscreteProblem>& problems) {
  std::size_t level = 0;
  while (level + 1 < problems.size() &&
         problems[level].operators().n_free_nodes() < SolvePolicy::fewest_nodes)
    ++level;
  return level;
}

/// From the coarsest level on which the control has an effect; any unit serves if it has none. A
/// nonlinear solve finds its own. `below` may be null.
double estimate_gain(const std::vector<DiscreteProblem>& problems, const AggregatedProblem* below,
                     Multigrid multigrid) {
  if (!problems.back().is_linear()) return 0;
  const ScopedTimer timer("gain");
  if (below != nullptr)
    if (const double gain = PdeSolver(below->problem(), multigrid).estimate_gain(); gain > 0)
      return gain;
  for (std::size_t level = first_useful_level(problems); level < problems.size(); ++level)
    if (const double gain = PdeSolver(problems[level], multigrid).estimate_gain(); gain > 0)
      return gain;
  return 1;
}

StoppingRule stopping_rule(const Method& method, const SolverSettings& settings, bool is_finest) {
  StoppingRule rule;
  rule.tolerance =
      is_finest ? settings.tolerance : std::max(settings.tolerance, SolvePolicy::coarse_tolerance);
  const SolvePolicy::Limits limits = method.is_first_order     ? SolvePolicy::first_order_limits
                                     : method.gains_from_start ? SolvePolicy::newton_limits
                                                               : SolvePolicy::path_limits;
  rule.max_iterations = settings.max_iterations.value_or(limits.iterations);
  rule.patience = limits.patience;
  rule.certifies = is_finest;
  return rule;
}

/// What a solve does once it has been told to stop.
void offer_start(const MethodContext& context, Iterate start) {
  context.monitor.end_iteration(context.monitor.estimate(std::move(start)), 0);
}

/// With Method = auto, the interior-point method takes over where the others stall. It is slower
/// than they mostly are, but its number of steps hardly depends on the problem.
const Method* substitute_for(const Method& method, const SolverSettings& settings,
                             const DiscreteProblem& problem) {
  const Method& substitute = method_named("interior-point");
  const bool may_take_over = settings.method == "auto" && !settings.max_iterations &&
                             &method != &substitute && method.run != offer_start &&
                             (problem.features() & ~substitute.supported_features) == 0;
  return may_take_over ? &substitute : nullptr;
}

double unknowns_of(const DiscreteProblem& problem) {
  return static_cast<double>(problem.operators().layout()->n_global()) * problem.operators().steps;
}

/// The Newton steps that the first method gets on a mesh
int newton_budget(const DiscreteProblem& problem, bool is_finest, bool is_warm) {
  if (is_finest && unknowns_of(problem) > SolvePolicy::most_unknowns_for_handover)
    return std::numeric_limits<int>::max();
  if (problem.state_terms) return SolvePolicy::newton_budget_with_state_terms;
  return is_warm && !is_finest ? SolvePolicy::warm_newton_budget : SolvePolicy::newton_budget;
}

/// A coarse level that defeats the method is no start for it on a finer one.
bool has_defeated(const DiscreteProblem& coarse, const SolverResult& result, bool is_warm) {
  return result.status != Status::stopped && !coarse.state_terms &&
         result.counts.newton >= newton_budget(coarse, false, is_warm);
}

Iterate prolong(Iterate x, const DiscreteProblem& fine) {
  for (Vector* field : x.fields()) {
    const Level& level = *fine.level;
    if (!field->empty())
      *field = (x.is_control_like(*field) ? level.control_from_coarser_mesh
                                          : level.state_from_coarser_mesh)
                   ->prolonged(*field);
  }
  return x;
}

struct AggregatedStart {
  /// Empty if the levels give no start
  Iterate point;
  bool is_defeat = false;
};

/// Null if that level is of no use.
std::unique_ptr<AggregatedProblem> level_below(const DiscreteProblem& problem,
                                               Multigrid multigrid) {
  if (!AggregatedProblem::is_useful_for(problem)) return nullptr;
  return std::make_unique<AggregatedProblem>(problem, multigrid);
}

/// Nested iteration on the Galerkin levels, up to this one
AggregatedStart start_from_aggregates(std::unique_ptr<AggregatedProblem> level,
                                      const MeshSolve& mesh) {
  if (level == nullptr) return {};
  const AggregatedProblem& coarse = *level;
  Iterate x =
      start_from_aggregates(level_below(coarse.problem(), mesh.settings.multigrid), mesh).point;
  const bool is_warm = !x.control.empty();
  const SolverResult result = mesh.linear(
      coarse.problem(), is_warm ? std::move(x) : coarse.problem().zero_iterate(), is_warm);
  return {result.figures.residual < 1 ? coarse.fine_start(result.solution) : Iterate(),
          has_defeated(coarse.problem(), result, is_warm)};
}

SolverResult solve_nested(const std::vector<DiscreteProblem>& problems, const Method& method,
                          const SolverSettings& settings, const Observer& observer,
                          std::optional<WarmStart> start) {
  const std::size_t finest = problems.size() - 1;
  std::size_t level =
      settings.nested_iteration && method.gains_from_start ? first_useful_level(problems) : finest;
  Iterate x;
  const bool has_two_starts =
      start && start->is_from_other_problem && level < finest && problems.back().is_linear();
  if (start && !has_two_starts) {
    level = start->level;
    x = std::move(start->point);
  }
  const Method* chosen = &method;
  const Method* const substitute = substitute_for(method, settings, problems.back());
  std::unique_ptr<AggregatedProblem> below;
  if (x.control.empty() && level == 0 && settings.nested_iteration && method.gains_from_start) {
    const ScopedTimer timer("aggregated levels");
    below = level_below(problems[0], settings.multigrid);
  }
  double gain = estimate_gain(problems, below.get(), settings.multigrid);
  if (below != nullptr) {
    const ScopedTimer timer("aggregated levels");
    const Observer silent{{}, observer.wants_stop};
    AggregatedStart found = start_from_aggregates(
        std::move(below), {method, settings, silent, gain, stopping_rule(method, settings, false)});
    if (found.is_defeat && substitute != nullptr && finest == 0 &&
        unknowns_of(problems[0]) <= SolvePolicy::most_unknowns_for_handover)
      chosen = substitute;
    else
      x = std::move(found.point);
  }
  std::vector<CoarseResult> coarser;
  for (bool is_stopped = false;; ++level) {
    const ScopedTimer timer(level == finest ? "finest mesh" : "coarser meshes");
    const DiscreteProblem& problem = problems[level];
    const Method idle{method.name, offer_start, 0, false};
    const MeshSolve mesh{is_stopped ? idle : *chosen, settings, observer, gain,
                         stopping_rule(*chosen, settings, level == finest)};
    if (has_two_starts && level == finest)
      x = mesh.better_start(problem, std::move(x), std::move(start->point));
    const bool is_warm = !x.control.empty();
    if (!is_warm) x = problem.zero_iterate();
    problem.make_feasible(x);
    if (is_stopped && level < finest) {
      x = prolong(std::move(x), problems[level + 1]);
      continue;
    }

    SolverResult result = problem.is_linear() ? mesh.linear(problem, std::move(x), is_warm)
                                              : mesh.semilinear(problem, x, is_warm, gain);
    if (chosen != &method) result.other_method = chosen->name;
    if (level == finest) {
      result.coarser = std::move(coarser);
      return result;
    }
    if (level + 2 >= finest && result.status == Status::converged)
      coarser.push_back({level, result.figures.objective, result.solution.control});
    is_stopped = result.status == Status::stopped;
    if (substitute != nullptr && has_defeated(problem, result, is_warm)) {
      chosen = substitute;
      level = finest - 1;
      x = Iterate();
      continue;
    }
    const bool is_useful =
        is_stopped || (result.status != Status::infeasible && result.figures.residual < 1);
    x = is_useful ? prolong(std::move(result.solution), problems[level + 1]) : Iterate();
  }
}

}  // namespace

Iterate MeshSolve::aggregated_start(const DiscreteProblem& problem) const {
  if (!settings.nested_iteration || !method.gains_from_start) return {};
  const ScopedTimer timer("aggregated levels");
  return start_from_aggregates(
             level_below(problem, settings.multigrid),
             {method, settings, observer, gain, stopping_rule(method, settings, false)})
      .point;
}

Iterate MeshSolve::better_start(const DiscreteProblem& problem, Iterate first,
                                Iterate second) const {
  if (first.control.empty()) return second;
  Monitor monitor(problem, settings.multigrid, gain, rule, observer);
  const double residual = monitor.estimate(second).residual();
  if (residual <= rule.tolerance || residual < monitor.estimate(first).residual()) return second;
  return first;
}

SolverResult MeshSolve::linear(const DiscreteProblem& problem, Iterate start, bool is_warm) const {
  const auto run = [&](const Method& taken, const StoppingRule& taken_rule, Iterate x) {
    Monitor monitor(problem, settings.multigrid, gain, taken_rule, observer);
    taken.run({problem, settings, monitor, gain, is_warm}, std::move(x));
    return monitor.result();
  };
  const Method* const substitute = substitute_for(method, settings, problem);
  if (substitute == nullptr) return run(method, rule, std::move(start));
  const auto run_method = [&] {
    StoppingRule budgeted = rule;
    budgeted.most_newton_steps = newton_budget(problem, rule.certifies, is_warm);
    return run(method, budgeted, std::move(start));
  };
  const auto run_substitute = [&] {
    StoppingRule patient = rule;
    patient.patience = patient.max_iterations;
    SolverResult result = run(*substitute, patient, problem.zero_iterate());
    result.other_method = substitute->name;
    return result;
  };
  const bool starts_inside = problem.state_terms && !is_warm &&
                             unknowns_of(problem) > SolvePolicy::most_unknowns_for_cold_start;
  SolverResult first = starts_inside ? run_substitute() : run_method();
  if (!rule.certifies || first.status != Status::not_converged ||
      first.stopped_by == StopCause::linear_solver)
    return first;
  SolverResult second = starts_inside ? run_method() : run_substitute();
  IterationCounts counts = first.counts;
  counts.outer += second.counts.outer;
  counts.add_solves(second.counts);
  SolverResult& better =
      second.status != Status::not_converged || second.figures.residual < first.figures.residual
          ? second
          : first;
  better.counts = counts;
  return std::move(better);
}

SolverResult solve(const std::vector<DiscreteProblem>& problems, const Method& method,
                   const SolverSettings& settings, const Observer& observer,
                   std::optional<WarmStart> start) {
  const double offset = state_offset_of(problems.back());
  if (offset == 0) return solve_nested(problems, method, settings, observer, std::move(start));

  std::vector<DiscreteProblem> shifted;
  shifted.reserve(problems.size());
  for (const DiscreteProblem& problem : problems)
    shifted.push_back(with_shifted_state(problem, offset));
  if (start) start->point.state.add_constant(-offset);
  Observer translating = observer;
  if (observer.on_iteration)
    translating.on_iteration = [&](const IterationRecord& record, Iterate x) {
      x.state.add_constant(offset);
      observer.on_iteration(record, x);
    };
  SolverResult result = solve_nested(shifted, method, settings, translating, std::move(start));
  result.solution.state.add_constant(offset);
  problems.back().make_feasible(result.solution);
  return result;
}

}  // namespace spoc
