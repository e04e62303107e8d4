#include "spoc/app/matrix_run.h"

#include <fmt/core.h>

#include "spoc/app/console.h"
#include "spoc/app/result_files.h"
#include "spoc/app/stop_request.h"
#include "spoc/base/memory.h"

namespace spoc::app {
namespace {

optim::ProgramEntries load_program(const Communicator& comm, const Settings& settings, Log& log) {
  const ScopedTimer timer("assembly");
  optim::ProgramEntries program =
      settings.kind->make_program != nullptr
          ? settings.kind->make_program({comm, settings.parameters, settings.application})
          : settings.matrices.read(comm, settings.parameters);
  const double bytes =
      400.0 * static_cast<double>(program.n_variables + program.n_equalities + program.n_hinges) /
      comm.size();
  if (bytes > available_bytes_per_rank(comm))
    settings.parameters["Problem"].reject(fmt::format(
        "its vectors alone need about {:.3g} GB of memory per rank, more than is available",
        bytes / 1e9));
  log.line(fmt::format("{} variables, {} equalities, {} hinges; method {}", program.n_variables,
                       program.n_equalities, program.n_hinges, settings.method->name));
  return program;
}

/// The dense applications have the whole solution on every rank.
linalg::Vector distributed(const Communicator& comm, const linalg::Vector& x) {
  if (x.comm().size() == comm.size()) return x;
  const auto layout = linalg::even_layout(comm, x.n_owned());
  return make_vector(linalg::Vector(layout, 1),
                     [&](std::size_t k, std::size_t) { return x[layout->first_owned() + k]; });
}

}  // namespace

void check_matrix_problem(const Communicator& comm, const Settings& settings, Log& log) {
  if (settings.kind->solve_dense == nullptr) {
    const optim::ScaledProgram checked(comm, load_program(comm, settings, log));
  } else {
    optim::SolverSettings one_step = settings.solver;
    one_step.max_iterations = 1;
    settings.kind->solve_dense({comm, settings.parameters, settings.application}, one_step, {});
  }
  log.line("The input is valid.");
}

io::Outcome run_matrix_problem(const io::OutputDirectory& directory, const Settings& settings,
                               const std::string& title, Log& log, const Stopwatch& clock) {
  const Communicator& comm = directory.comm();
  std::vector<io::HistoryRow> history;
  const optim::Observer observer{
      [&](const optim::IterationRecord& iteration, const optim::Iterate&) {
        if (history.empty()) print_iteration_header(log);
        history.push_back({iteration, clock.seconds()});
        print_iteration(log, history.back());
      },
      [&] { return comm.any(stop_was_signalled()); }};
  applications::DenseResult answer;
  const bool is_dense = settings.kind->solve_dense != nullptr;
  optim::ProgramEntries program =
      is_dense ? optim::ProgramEntries() : load_program(comm, settings, log);
  {
    const ScopedTimer timer("solve");
    if (is_dense)
      answer = settings.kind->solve_dense({comm, settings.parameters, settings.application},
                                          settings.solver, observer);
    else
      answer.result =
          solve_program(comm, std::move(program), settings.method->name, settings.solver, observer);
  }

  const linalg::Vector x = distributed(comm, answer.result.solution.control);
  io::RunRecord record = io::RunRecord::of(answer.result, settings.method->name, comm);
  record.history = std::move(history);
  record.nodes = x.layout().n_global();
  record.figures.control_l2 = std::sqrt(dot(x, x));
  record.figures.control_l1 =
      sum_over_entries(x, [&](std::size_t k, std::size_t) { return std::abs(x[k]); });
  record.figures.support =
      sum_over_entries(x, [&](std::size_t k, std::size_t) { return x[k] != 0 ? 1.0 : 0.0; }) /
      static_cast<double>(record.nodes);
  record.polished = answer.polished;

  print_result(log, record);
  {
    const ScopedTimer timer("output");
    io::write_matrix_market(directory, "solution.mtx", x);
    if (answer.polished)
      io::write_matrix_market(directory, "polished.mtx",
                              distributed(comm, answer.result.solution.state));
  }
  measure_costs(comm, clock.seconds(), record);
  io::Outcome outcome{"", {record}, record.status};
  write_result_files(directory, settings, title, outcome, {}, true, log);
  return outcome;
}

}  // namespace spoc::app
