#include "spoc/tasks/common/task_result.h"

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/output/files/readings_file.h"

namespace spoc {
namespace {

Traffic busiest(const Communicator& comm, const Traffic& mine) {
  const auto largest = [&](std::int64_t count) {
    return static_cast<std::int64_t>(comm.max(static_cast<double>(count)));
  };
  return {largest(mine.messages), largest(mine.bytes), largest(mine.reductions)};
}

}  // namespace

const Vector* TaskResult::field(const std::string& name) const {
  for (const auto& [known, values] : fields)
    if (known == name) return &values;
  return nullptr;
}

TaskResult answer_of(const MeshRequest& request, const std::function<SolverResult()>& solve) {
  const Layout& nodes = *request.discretization.meshes()->finest().nodes;
  TaskResult answer;
  traffic() = {};
  {
    const ScopedTimer timer("solve");
    answer.result = solve();
  }
  RunRecord& record = answer.record =
      RunRecord::of(answer.result, request.settings.method_name(), nodes.comm());
  record.traffic = busiest(nodes.comm(), Traffic(traffic()));
  record.nodes = nodes.n_global();
  record.time_steps = request.settings.problem.time.steps;
  return answer;
}

void add_description(const Settings& settings, Description description, TaskResult& answer) {
  answer.record.findings = std::move(description.findings);
  answer.courses = std::move(description.courses);
  answer.remarks.add(description.remarks);
  if (settings.problem.has_sensors())
    answer.files.emplace_back("readings.csv",
                              format_readings(settings.problem, answer.courses.readings));
}

void add_driven_state(const MeshRequest& request, const ForwardModel& model, DrivenState driven,
                      int n_fitted, TaskResult& answer) {
  const Settings& settings = request.settings;
  driven.result = std::move(answer.result);
  if (settings.output.writes_fields || settings.problem.exact.adjoint ||
      settings.study.has_cycles()) {
    const ScopedTimer timer("adjoint");
    const Verdict verdict = driven.result;
    model.add_adjoint(driven, settings.solver.tolerance / 2);
    if (driven.result.status != verdict.status && !Watchdog::has_interrupted())
      answer.remarks.warn(
          "the field of the adjoint is not accurate, as its solve did not converge");
    static_cast<Verdict&>(driven.result) = verdict;
  }
  answer.result = std::move(driven.result);
  add_description(settings, model.describe(answer.result, driven.drive, n_fitted), answer);
}

SolvedProblem solved_problem(const MeshRequest& request, const TaskResult& answer,
                             const Vector& drive) {
  const Discretization& discretization = request.discretization;
  return {request.settings.problem, *discretization.meshes(), discretization.problems().back(),
          discretization.account(), answer.result.solution,   drive};
}

}  // namespace spoc
