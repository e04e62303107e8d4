#include "spoc/app/program.h"

#include <fmt/core.h>

#include <fstream>

#include "spoc/app/command_line.h"
#include "spoc/app/console.h"
#include "spoc/app/run.h"
#include "spoc/app/stop_request.h"
#include "spoc/app/version.h"
#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/io/field_output.h"
#include "spoc/io/parameter_file.h"

namespace spoc::app {
namespace {

enum ExitStatus : std::uint8_t { success, failure, bad_input, not_converged, stopped };

const std::string resolved_header = "# The resolved parameters of a spoc run.";

void complain(const std::string& message) { fmt::print(stderr, "spoc: {}\n", message); }

void read_settings(const Communicator& comm, const CommandLine& line, Settings& settings) {
  Parameters& parameters = settings.parameters;
  if (!line.file.empty()) io::read_parameter_file(comm, line.file, parameters);
  for (const std::string& assignment : line.assignments)
    io::apply_assignment(assignment, parameters);
  if (!line.output.empty()) parameters.set("Output/Directory", line.output, "--output");
  if (parameters["Output/Directory"].text.empty() && !line.file.empty())
    parameters.set("Output/Directory", "output" / std::filesystem::path(line.file).stem(),
                   "default");
  settings.complete(comm);
}

/// A run replaces parameters.prm in its directory, which must not be a file of the user's own.
void protect_own_parameter_file(const io::OutputDirectory& directory, const Settings& settings) {
  directory.comm().agree_on<InputError>([&] {
    std::string first_line;
    if (directory.comm().is_root() &&
        std::getline(std::ifstream(directory.path() / "parameters.prm"), first_line) &&
        trim(first_line) != resolved_header)
      settings.parameters["Output/Directory"].reject(
          "the run would overwrite a parameters.prm there that spoc did not write; choose another "
          "directory");
  });
}

void print_sizes(Log& log, const Settings& settings, const Model& model) {
  const fem::MeshLevel& mesh = model.meshes().finest();
  const int steps = settings.problem.time.steps;
  for (const std::string& note : model.meshes().labels.notes) log.line("Note: " + note + '.');
  log.line(fmt::format(
      "{}D, {} cells, {} nodes, {}; method {}, {} multigrid; memory estimate {:.0f} MB per rank",
      mesh.dimension, mesh.cells->n_global(), mesh.nodes->n_global(),
      steps == 0 ? "steady" : fmt::format("{} time steps", steps), settings.method->name,
      settings.solver.multigrid == linalg::Multigrid::geometric ? "geometric" : "algebraic",
      model.size().bytes_per_rank / 1e6 + 170));
}

ExitStatus conclude(const Communicator& comm, const Settings& settings,
                    const io::RunRecord& record) {
  if (record.status == optim::Status::converged) return success;
  std::string message = "stopped before convergence";
  if (record.status == optim::Status::infeasible)
    message = "the problem is infeasible: no admissible control keeps the state within its bounds";
  if (record.status == optim::Status::not_converged)
    message = fmt::format(
        "not converged: {} has a residual of {:.2e} after {} iterations, and the tolerance is {:g}",
        record.method, record.figures.residual, record.counts.outer, settings.solver.tolerance);
  if (comm.is_root())
    complain(message + "; the best iterate is in " + printable(settings.output.directory));
  return record.status == optim::Status::stopped ? stopped : not_converged;
}

ExitStatus execute(const Communicator& comm, const CommandLine& line) {
  const Stopwatch watch;
  Log log(comm.is_root() && !line.quiet);
  if (!line.reply.empty()) {
    log.line(trim(line.reply));
    return success;
  }
  Settings settings;
  read_settings(comm, line, settings);
  if (line.print_parameters) {
    Log(comm.is_root())
        .line(trim(io::format_parameter_file(settings.parameters, io::Listing::documented)));
    return success;
  }
  if (line.resume) throw InputError("--resume: this version writes no checkpoints to resume from");

  Model model(comm, settings);
  std::optional<io::OutputDirectory> directory;
  if (!line.check) {
    directory.emplace(comm, settings.output.directory,
                      settings.parameters["Output/Directory"].place);
    protect_own_parameter_file(*directory, settings);
  }
  log.line(fmt::format("spoc {}: {} on {} rank{}", version(), printable(line.file), comm.size(),
                       comm.size() > 1 ? "s" : ""));
  prefer_huge_pages(
      std::min(1.5 * model.size().bytes_per_rank, model.size().available_bytes_per_rank));
  model.build(settings);
  print_sizes(log, settings, model);
  if (line.check) {
    log.line("The input is valid.");
    return success;
  }

  listen_for_stop_signals();
  Run run = solve_model(settings, model, log, {{}, [&] { return stop_was_requested(comm); }});
  io::RunRecord& record = run.record;
  print_result(log, record);
  {
    const ScopedTimer timer("output");
    directory->write("parameters.prm",
                     resolved_header + '\n' +
                         io::format_parameter_file(settings.parameters, io::Listing::resolved));
    directory->write("history.csv", io::format_history(run.history));
    if (settings.output.writes_fields)
      io::write_fields(*directory, "solution", model.meshes().finest(), settings.problem.time,
                       model.problems().back(), run.result, run.polished);
  }
  const auto slowest = [&](const char* part) { return comm.max(timers().seconds_of(part)); };
  record.seconds = {slowest("mesh"), slowest("assembly"), slowest("solve"), slowest("output"),
                    comm.max(watch.seconds())};
  record.peak_memory_mb = comm.max(peak_memory_bytes()) / 1e6;
  print_timers(log, timers(), record);
  log.line("\nResults are in " + printable(settings.output.directory));
  directory->write("log.txt", log.text());
  directory->write("summary.json", io::format_summary(record));
  return conclude(comm, settings, record);
}

}  // namespace

int run_program(int argc, const char* const* argv) {
  const Communicator comm;
  try {
    return execute(comm, CommandLine::parse(argc, argv));
  } catch (const CollectiveError& error) {
    if (comm.is_root()) complain(std::string("error: ") + error.what());
    return dynamic_cast<const InputError*>(&error) != nullptr ? bad_input : failure;
  } catch (const std::bad_alloc&) {
    complain("error: out of memory; use fewer refinements or more machines");
  } catch (const std::exception& error) {
    complain(std::string("error: ") + error.what());
  }
  // The other ranks may be waiting for this one.
  if (comm.size() > 1) MPI_Abort(comm.handle(), failure);
  return failure;
}

}  // namespace spoc::app
