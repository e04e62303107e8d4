#include "spoc/app/run.h"

#include "spoc/app/console.h"
#include "spoc/app/scenarios.h"
#include "spoc/optim/l1_threshold.h"
#include "spoc/optim/polishing.h"

namespace spoc::app {
namespace {

std::map<std::string, double> exact_errors(const fem::ProblemSettings& problem,
                                           const fem::MeshLevel& mesh,
                                           const optim::Result& result) {
  const optim::Iterate& x = result.solution;
  std::map<std::string, double> errors;
  const auto measure = [&](const char* name, const std::optional<Field>& exact,
                           const linalg::Vector& v) {
    if (!exact) return;
    const ScopedTimer timer("errors");
    errors[name] = fem::l2_error(v, *exact, mesh, problem.time);
  };
  measure("control", problem.exact.control,
          result.potential.empty() ? x.control : result.potential);
  measure("state", problem.exact.state, x.state);
  measure("adjoint", problem.exact.adjoint, x.adjoint);
  return errors;
}

Traffic busiest(const Communicator& comm, const Traffic& mine) {
  const auto largest = [&](std::int64_t count) {
    return static_cast<std::int64_t>(comm.max(static_cast<double>(count)));
  };
  return {largest(mine.messages), largest(mine.bytes), largest(mine.reductions)};
}

}  // namespace

Run solve_model(const Settings& settings, const Model& model, Log& log,
                const optim::Observer& observer, std::optional<optim::WarmStart> start) {
  const fem::MeshLevel& mesh = model.meshes()->finest();
  const Communicator& comm = mesh.nodes->comm();
  Run run;
  const Stopwatch watch;
  optim::Observer logging = observer;
  logging.on_iteration = [&](const optim::IterationRecord& iteration, const optim::Iterate& x) {
    print_iteration(log, {iteration, watch.seconds()});
    if (observer.on_iteration) observer.on_iteration(iteration, x);
  };
  if (settings.risk.is_active()) run.quantities = scenario_quantities(settings, model);
  print_iteration_header(log);
  traffic() = {};
  {
    const ScopedTimer timer("solve");
    if (model.identification())
      run.result = identify(model.problems().back(), *model.identification(), settings.solver,
                            logging, start ? &start->point : nullptr);
    else if (settings.risk.is_active())
      run.result =
          solve_risk_averse(model.problems(), run.quantities, settings.risk.effective_level(),
                            *settings.method, settings.solver, logging, std::move(start));
    else
      run.result = optim::solve(model.problems(), *settings.method, settings.solver, logging,
                                std::move(start));
  }

  io::RunRecord& record = run.record = io::RunRecord::of(run.result, settings.method->name, comm);
  record.traffic = busiest(comm, Traffic(traffic()));
  record.nodes = mesh.nodes->n_global();
  record.time_steps = settings.problem.time.steps;
  record.errors = exact_errors(settings.problem, mesh, run.result);
  if (record.status != optim::Status::stopped && !settings.risk.is_active()) {
    const ScopedTimer timer("L1 threshold");
    record.l1_threshold = optim::l1_threshold(model.problems().back(), settings.solver.multigrid);
  }
  if (settings.solver.polishes && record.status == optim::Status::converged) {
    const ScopedTimer timer("polishing");
    optim::Result second = optim::polish(model.problems().back(), run.result.solution,
                                         settings.solver, {{}, observer.wants_stop});
    record.status = run.result.status = second.status;
    record.stopped_by = second.stopped_by;
    record.polished = second.figures;
    run.polished = std::move(second.solution);
  }
  return run;
}

}  // namespace spoc::app
