#include "spoc/tasks/density/density_task.h"

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/optimization/control/drivers/l1_threshold.h"
#include "spoc/optimization/control/drivers/polishing.h"
#include "spoc/optimization/quadratic/program_export.h"
#include "spoc/physics/model/distortion_model.h"
#include "spoc/physics/structure/shape_findings.h"
#include "spoc/tasks/density/accuracy_results.h"

namespace spoc {
namespace {

void add_l1_threshold(const MeshRequest& request, TaskResult& answer) {
  if (const auto& scales = request.discretization.weight_scales()) {
    answer.record.findings.weight_scales = scales;
    if (!request.settings.problem.has_state_terms()) answer.record.l1_threshold = scales->l1;
    return;
  }
  const ScopedTimer timer("L1 threshold");
  const L1Threshold threshold =
      l1_threshold(request.discretization.problems().back(), request.settings.solver.multigrid);
  answer.record.l1_threshold = threshold.value;
  if (threshold.has_failed && !Watchdog::has_interrupted())
    answer.remarks.note(
        "there is no L1 threshold, as the equations could not be solved without control");
}

void add_polished(const MeshRequest& request, TaskResult& answer) {
  const ScopedTimer timer("polishing");
  SolverResult second = polish(request.discretization.problems().back(), answer.result.solution,
                               request.settings.solver, {{}, request.observer.wants_stop});
  answer.record.status = answer.result.status = second.status;
  answer.record.stopped_by = second.stopped_by;
  answer.record.failure = second.failure;
  answer.record.polished = second.figures;
  answer.fields.emplace_back("polished_control",
                             with_linear_middles(request.discretization.meshes()->finest(),
                                                 std::move(second.solution.control)));
  answer.fields.emplace_back("polished_state", std::move(second.solution.state));
}

/// For a structure that only follows the state.
void add_distortion(const Settings& settings, const Structure& structure, TaskResult& answer,
                    Description& said) {
  const double tolerance = settings.solver.tolerance;
  const std::shared_ptr<const Deformation> deformed =
      structure.deformed(answer.result.solution.state, 0, accuracy_of_displacement(tolerance));
  SolverResult& result = answer.result;
  RunRecord& record = answer.record;
  judge_displacement(*deformed, tolerance, result);
  std::tie(record.status, record.stopped_by, record.failure, record.figures.residual) =
      std::tie(result.status, result.stopped_by, result.failure, result.figures.residual);
  describe_deformation(*structure.body(), *deformed, settings.problem.time, said);
}

}  // namespace

// Between the corners of a quadratic element, the control is at a bound only if it is at all of
// them.
Vector active_set_of(const ControlTerm& term, const Iterate& x, const MeshLevel& mesh) {
  Vector codes = term.active_set(x);
  if (!mesh.is_quadratic) return codes;
  codes = with_linear_middles(mesh, std::move(codes));
  for_each_entry(codes, [&](std::size_t k, std::size_t) {
    if (codes[k] != 0 && std::abs(codes[k]) < 2) codes[k] = std::copysign(1.0, codes[k]);
  });
  return codes;
}

void add_density_results(const MeshRequest& request, TaskResult& answer) {
  const DiscreteProblem& problem = request.discretization.problems().back();
  const Iterate& x = answer.result.solution;
  const Vector drive = drive_of(problem.operators(), x.control);
  const SolvedProblem solved =
      solved_problem(request.settings, request.discretization, answer, drive);
  Description said = describe(solved, answer.record.status == Status::converged);
  if (const auto& structure = request.discretization.structure())
    add_distortion(request.settings, *structure, answer, said);
  add_description(request.settings, std::move(said), answer);
  const ScopedTimer timer("findings");
  find_patches(solved, answer.record.findings);
  answer.fields.emplace_back(
      "active_set",
      active_set_of(*problem.control_term, x, request.discretization.meshes()->finest()));
  if (!x.state_multiplier.empty())
    answer.fields.emplace_back("state_multiplier", x.state_multiplier);
}

TaskResult solve_density(MeshRequest request) {
  const Settings& settings = request.settings;
  const std::vector<DiscreteProblem>& problems = request.discretization.problems();
  TaskResult answer = answer_of(request, [&] {
    return solve(problems, *settings.method, settings.solver, request.observer,
                 std::move(request.start));
  });
  add_density_results(request, answer);
  answer.exported = [&problems] { return export_program(problems.back(), {}, 0); };
  if (answer.record.status != Status::stopped) add_l1_threshold(request, answer);
  add_accuracy(request, answer);
  if (settings.solver.polishes && answer.record.status == Status::converged)
    add_polished(request, answer);
  Vector& control = answer.result.solution.control;
  control = with_linear_middles(request.discretization.meshes()->finest(), std::move(control));
  return answer;
}

}  // namespace spoc
