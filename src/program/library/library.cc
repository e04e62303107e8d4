#include "spoc/base/config/parameter_file.h"
#include "spoc/base/watchdog.h"
#include "spoc/program/library/own_operators.h"
#include "spoc/program/study/job.h"
#include "spoc/spoc.h"
#include "spoc/tasks/plan/version.h"
#include "spoc/tasks/solve_task.h"

namespace spoc {
namespace {

std::vector<double> owned_values(const Vector& v) {
  std::vector<double> values;
  for (int step = 0; step < v.steps(); ++step)
    values.insert(values.end(), v.step(step), v.step(step) + v.n_owned());
  return values;
}

Solution solution_of(const SolverResult& result, const char* method) {
  const Figures& figures = result.figures;
  return {result.status == Status::converged,
          name_of(result.status),
          result.other_method != nullptr ? result.other_method : method,
          figures.objective,
          figures.control_l2,
          figures.control_l1,
          figures.support,
          figures.residual,
          figures.duality_gap,
          result.counts.outer,
          result.counts.krylov,
          owned_values(result.solution.control),
          owned_values(result.solution.state),
          owned_values(result.solution.adjoint),
          {}};
}

void reject_polishing(const Parameters& parameters, const SolverSettings& solver) {
  if (solver.polishes)
    parameters["Solver/Polish"].reject("spoc::solve does not polish; run the program");
}

}  // namespace

Solution solve(MPI_Comm comm, const std::string& parameter_file,
               const std::vector<std::string>& keys) {
  const Communicator ranks(comm);
  // Nothing is written, but the caller gets all fields.
  std::vector<std::string> all_keys = keys;
  all_keys.emplace_back("Output/Fields=vtu");
  const auto specified = read_settings(ranks, parameter_file, all_keys);
  const Settings& settings = *specified;
  if (!settings.task->has_mesh())
    settings.parameters["Problem"].reject("spoc::solve takes pde, simulation and potential");
  if (settings.study.type != StudyType::single)
    settings.parameters["Study/Type"].reject("spoc::solve takes single");
  reject_polishing(settings.parameters, settings.solver);

  Discretization discretization(ranks, settings);
  discretization.build(settings);
  Log silent;
  Solution solution =
      solution_of(solve_task(settings, discretization, silent).result, settings.method_name());
  const MeshLevel& mesh = discretization.meshes()->finest();
  solution.points.assign(mesh.points.begin(), mesh.points.begin() + mesh.nodes->n_owned());
  return solution;
}

Solution solve(MPI_Comm comm, const OperatorProblem& problem,
               const std::vector<std::string>& keys) {
  return solve(comm, problem, keys, {});
}

Solution solve(MPI_Comm comm, const OperatorProblem& problem, const std::vector<std::string>& keys,
               const StopRequest& should_stop) {
  Parameters parameters;
  SolverSettings settings;
  settings.declare(parameters);
  for (const std::string& key : keys) apply_assignment(key, parameters);
  parameters.store_all({});
  reject_polishing(parameters, settings);
  const Method& method =
      choose_method(parameters["Solver/Method"], problem.l2_weight == 0 ? zero_l2_weight : 0U);
  const Communicator ranks(comm);
  Log silent;
  Watchdog watchdog(ranks, silent, [&] { return should_stop && should_stop(); });
  Observer observer;
  bool is_stopping = false;
  observer.on_iteration = [&](const IterationRecord&, const Iterate&) {
    is_stopping = watchdog.has_stop_request();
  };
  observer.wants_stop = [&] { return is_stopping || Watchdog::has_interrupted(); };
  return solution_of(
      solve({make_problem(ranks, problem, settings.multigrid)}, method, settings, observer),
      method.name);
}

JobResult run(MPI_Comm comm, const Job& job) {
  const Stopwatch clock;
  timers() = {};
  const Communicator ranks(comm);
  Settings::Functions functions;
  for (const auto& [path, function] : job.functions)
    functions[path] = {function.value, true, function.varies_in_time, path};
  const auto specified =
      read_settings(ranks, job.parameter_file, job.keys, job.output_directory, functions);
  const Settings& settings = *specified;
  if (settings.output.directory.empty()) throw InputError("a job needs an output directory");
  Log log(false, ranks.is_root() ? job.on_line : nullptr);
  const JobEnd end = run_job(ranks, settings,
                             {job.parameter_file, false, job.resumes, job.should_stop}, log, clock);
  return {name_of(end.status), end.shortfall, settings.output.directory};
}

std::string library_version() { return version(); }

}  // namespace spoc
