#include "spoc/tasks/solve_task.h"

#include "spoc/physics/assembly/exact_errors.h"
#include "spoc/tasks/actuators/actuator_task.h"
#include "spoc/tasks/common/console.h"
#include "spoc/tasks/density/density_task.h"
#include "spoc/tasks/measurement/measurement_tasks.h"
#include "spoc/tasks/potential/potential_task.h"
#include "spoc/tasks/simulation/simulation_task.h"

namespace spoc {
namespace {

std::map<std::string, double> exact_errors(const SolvedProblem& solved, const TaskResult& answer,
                                           bool has_all_norms) {
  const ProblemSettings& problem = solved.settings;
  const Space& space = *solved.account.space;
  const Iterate& x = answer.result.solution;
  std::map<std::string, double> errors;
  const auto measure = [&](const std::string& name, const std::optional<Field>& exact,
                           const Vector& v, bool is_control) {
    if (!exact) return;
    const ScopedTimer timer("errors");
    const ErrorNorms norms =
        is_control ? control_errors(v, *exact, problem, solved.meshes.labels, space, has_all_norms)
                   : field_errors(v, *exact, space, problem.time, has_all_norms);
    errors[name] = norms.l2;
    if (has_all_norms) errors[name + "_linf"] = norms.largest;
    if (has_all_norms && !is_control)
      errors[name + "_h1"] = std::hypot(norms.l2, gradient_error(v, *exact, space, problem.time));
  };
  measure("control", problem.exact.control,
          answer.unknown_field.empty() ? x.control : *answer.field(answer.unknown_field), true);
  measure("state", problem.exact.state, x.state, false);
  measure("adjoint", problem.exact.adjoint, x.adjoint, false);
  return errors;
}

TaskResult solve_on_mesh(MeshRequest request) {
  switch (request.settings.task->kind) {
    case TaskKind::density:
      return solve_density(std::move(request));
    case TaskKind::joint_density:
      return solve_joint_density(request);
    case TaskKind::risk:
      return solve_risk(std::move(request));
    case TaskKind::actuators:
      return choose_actuators(request);
    case TaskKind::simulation:
      return simulate(request);
    case TaskKind::fit:
      return fit_constants(request);
    case TaskKind::sensors:
      return place_sensors(request);
    case TaskKind::reduction:
      return reduce_model(request);
    case TaskKind::potential:
      return solve_potential(request);
    case TaskKind::matrices:
      break;
  }
  throw RunError("this task has no mesh");
}

}  // namespace

TaskResult solve_task(const Settings& settings, const Discretization& discretization, Log& log,
                      const Observer& observer, std::optional<WarmStart> start,
                      SearchMemory* memory) {
  const Stopwatch watch;
  const bool is_search =
      settings.task->kind == TaskKind::actuators || settings.task->kind == TaskKind::sensors;
  SearchMemory unkept;
  Observer logging = observer;
  logging.on_iteration = [&](const IterationRecord& iteration, const Iterate& x) {
    (is_search ? print_search_row : print_iteration)(log, {iteration, watch.seconds()});
    if (observer.on_iteration) observer.on_iteration(iteration, x);
  };
  if (settings.task->kind != TaskKind::reduction)
    (is_search ? print_search_header : print_iteration_header)(log);
  TaskResult answer = solve_on_mesh(
      {settings, discretization, logging, std::move(start), memory != nullptr ? *memory : unkept});
  const Vector no_drive;
  const SolvedProblem solved = solved_problem(settings, discretization, answer, no_drive);
  answer.record.errors = exact_errors(solved, answer, settings.study.compares_meshes());
  if (settings.study.compares_meshes()) answer.record.mesh_width = mesh_width(solved.mesh());
  return answer;
}

Remarks check_task(const Settings& settings, const Discretization& discretization) {
  return settings.actuators.is_active() ? check_actuators(settings, discretization) : Remarks();
}

}  // namespace spoc
