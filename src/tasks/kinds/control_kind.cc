// Problem = pde: sparse control of a linear or semilinear equation.

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/l1_threshold.h"
#include "spoc/optimization/control/drivers/polishing.h"
#include "spoc/optimization/quadratic/program_export.h"
#include "spoc/tasks/common/accuracy_results.h"
#include "spoc/tasks/common/run.h"

namespace spoc {
namespace {

unsigned control_features(const Settings& settings) {
  const ProblemSettings& problem = settings.problem;
  unsigned features = 0;
  if (problem.l2_weight == 0) features |= zero_l2_weight;
  if (problem.l1_discretization == L1Discretization::dual &&
      settings.parameters["Objective/L1 discretization"].is_set())
    features |= dual_l1;
  if (problem.has_state_terms()) features |= state_bounds;
  if (problem.sparsity == Sparsity::directional) features |= directional_sparsity;
  return features;
}

void add_l1_threshold(const MeshRequest& request, Answer& answer) {
  if (const auto& scales = request.model.weight_scales()) {
    answer.record.findings.weight_scales = scales;
    if (!request.settings.problem.has_state_terms()) answer.record.l1_threshold = scales->l1;
    return;
  }
  const ScopedTimer timer("L1 threshold");
  const L1Threshold threshold =
      l1_threshold(request.model.problems().back(), request.settings.solver.multigrid);
  answer.record.l1_threshold = threshold.value;
  if (threshold.has_failed && !Watchdog::has_interrupted())
    answer.remarks.note(
        "there is no L1 threshold, as the equations could not be solved without control");
}

void add_polished(const MeshRequest& request, Answer& answer) {
  const ScopedTimer timer("polishing");
  Result second = polish(request.model.problems().back(), answer.result.solution,
                         request.settings.solver, {{}, request.observer.wants_stop});
  answer.record.status = answer.result.status = second.status;
  answer.record.stopped_by = second.stopped_by;
  answer.record.failure = second.failure;
  answer.record.polished = second.figures;
  answer.fields.emplace_back("polished_control", std::move(second.solution.control));
  answer.fields.emplace_back("polished_state", std::move(second.solution.state));
}

Answer solve_control(MeshRequest request) {
  const Settings& settings = request.settings;
  const std::vector<Problem>& problems = request.model.problems();
  Answer answer = answer_of(request, [&] {
    return solve(problems, *settings.method, settings.solver, request.observer,
                 std::move(request.start));
  });
  add_control_results(request, answer);
  answer.exported = [&problems] { return export_program(problems.back(), {}, 0); };
  if (answer.record.status != Status::stopped) add_l1_threshold(request, answer);
  add_accuracy(request, answer);
  if (settings.solver.polishes && answer.record.status == Status::converged)
    add_polished(request, answer);
  return answer;
}

}  // namespace

ProblemKind control_kind() {
  ProblemKind kind;
  kind.name = "pde";
  kind.keys = {"Mesh/",  "Equation/",       "Material ", "Time/",   "Objective/", "Control/",
               "State/", "Exact solution/", "Risk/",     "Output/", "Accuracy/"};
  kind.features = control_features;
  kind.adjust = require_readings;
  kind.solve_on_mesh = solve_control;
  return kind;
}

}  // namespace spoc
