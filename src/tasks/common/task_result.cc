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
  for (auto& field : description.fields) answer.fields.push_back(std::move(field));
  if (settings.problem.has_readings() && settings.problem.sensors_of_case == 0)
    answer.files.emplace_back("readings.csv",
                              format_readings(settings.problem, answer.courses.readings));
}

SolvedProblem solved_problem(const Settings& given, const Discretization& of_request,
                             const TaskResult& answer, const Vector& drive) {
  const Settings& settings = answer.settings != nullptr ? *answer.settings : given;
  const Discretization& discretization =
      answer.discretization != nullptr ? *answer.discretization : of_request;
  const std::optional<OperatingCase>& shown = answer.shown_case;
  return {shown ? shown->settings->problem : settings.problem,
          *discretization.meshes(),
          shown ? *shown->problem : discretization.problems().back(),
          shown ? *shown->account : discretization.account(),
          answer.result.solution,
          drive};
}

}  // namespace spoc
