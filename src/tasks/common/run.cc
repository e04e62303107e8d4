#include "spoc/tasks/common/run.h"

#include "spoc/output/files/readings_file.h"
#include "spoc/physics/assembly/exact_errors.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/tasks/common/console.h"

namespace spoc {
namespace {

std::map<std::string, double> exact_errors(const ProblemSettings& problem, const Model& model,
                                           const Answer& answer) {
  const Space& space = *model.account().space;
  const Iterate& x = answer.result.solution;
  std::map<std::string, double> errors;
  const auto measure = [&](const char* name, const std::optional<Field>& exact, const Vector& v,
                           bool is_control) {
    if (!exact) return;
    const ScopedTimer timer("errors");
    errors[name] = is_control ? control_error(v, *exact, problem, model.meshes()->labels, space)
                              : l2_error(v, *exact, space, problem.time);
  };
  measure("control", problem.exact.control,
          answer.unknown_field.empty() ? x.control : *answer.field(answer.unknown_field), true);
  measure("state", problem.exact.state, x.state, false);
  measure("adjoint", problem.exact.adjoint, x.adjoint, false);
  return errors;
}

SolvedProblem solved_problem(const MeshRequest& request, const Answer& answer,
                             const Vector& drive) {
  const Model& model = request.model;
  return {request.settings.problem, *model.meshes(),        model.problems().back(),
          model.account(),          answer.result.solution, drive};
}

Traffic busiest(const Communicator& comm, const Traffic& mine) {
  const auto largest = [&](std::int64_t count) {
    return static_cast<std::int64_t>(comm.max(static_cast<double>(count)));
  };
  return {largest(mine.messages), largest(mine.bytes), largest(mine.reductions)};
}

}  // namespace

const Vector* Answer::field(const std::string& name) const {
  for (const auto& [known, values] : fields)
    if (known == name) return &values;
  return nullptr;
}

Answer answer_of(const MeshRequest& request, const std::function<Result()>& solve) {
  const Layout& nodes = *request.model.meshes()->finest().nodes;
  Answer answer;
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

Vector drive_of(const Problem& problem, const Iterate& x) {
  const Operators& op = problem.operators();
  if (op.boundary_penalty > 0) return *op.controls->mass * x.control;
  const DeferredRows drive = op.actuation->rows(x.control);
  return op.collect_rows({drive.input}, [&](const RowBlock& block, int step, BlockValues& sums) {
    drive.add(block, step, 1, sums);
  });
}

void add_findings(const MeshRequest& request, const Vector& drive, Answer& answer, int n_fitted) {
  const ScopedTimer timer("findings");
  const SolvedProblem solved = solved_problem(request, answer, drive);
  Findings& findings = answer.record.findings;
  answer.courses = measure(solved, findings);
  if (solved.settings.has_sensors())
    answer.files.emplace_back("readings.csv",
                              format_readings(solved.settings, answer.courses.readings));
  if (solved.settings.has_sensors() && solved.settings.sensors_have_sigma) {
    findings.chi_square = chi_square_of(solved.settings.sensors, answer.courses.readings, n_fitted);
    if (answer.record.status == Status::converged) judge_fit(*findings.chi_square, answer.remarks);
  }
  // Boundary values are no amounts, and their flux is lost in the rounding of the penalty.
  if (drive.empty() || solved.settings.controls_values()) return;
  findings.balance = balance_of(solved);
  if (answer.record.status != Status::converged) return;
  if (const auto warning = check_state_range(solved, *findings.state_range))
    answer.remarks.warn(*warning);
}

void require_readings(const Communicator& /*comm*/, Settings& settings) {
  const std::vector<SensorReading>& sensors = settings.problem.sensors;
  if (settings.problem.has_sensors() && !settings.problem.tracks_field() &&
      std::none_of(sensors.begin(), sensors.end(),
                   [](const SensorReading& s) { return s.value.has_value(); }))
    settings.parameters["Objective/Sensors"].reject("no row of the table has a value");
}

void add_control_results(const MeshRequest& request, Answer& answer) {
  const Problem& problem = request.model.problems().back();
  const Iterate& x = answer.result.solution;
  const Vector drive = drive_of(problem, x);
  add_findings(request, drive, answer);
  const ScopedTimer timer("findings");
  find_patches(solved_problem(request, answer, drive), answer.record.findings);
  answer.fields.emplace_back("active_set", problem.control_term->active_set(x));
  if (!x.state_multiplier.empty())
    answer.fields.emplace_back("state_multiplier", x.state_multiplier);
}

Answer solve_model(const Settings& settings, const Model& model, Log& log, const Observer& observer,
                   std::optional<WarmStart> start) {
  const Stopwatch watch;
  Observer logging = observer;
  logging.on_iteration = [&](const IterationRecord& iteration, const Iterate& x) {
    print_iteration(log, {iteration, watch.seconds()});
    if (observer.on_iteration) observer.on_iteration(iteration, x);
  };
  print_iteration_header(log);
  Answer answer = settings.kind->solve_on_mesh({settings, model, logging, std::move(start)});
  answer.record.errors = exact_errors(settings.problem, model, answer);
  return answer;
}

}  // namespace spoc
