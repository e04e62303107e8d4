#include "spoc/program/command/command.h"

#include <fmt/format.h>

#include <cstdio>

#include "spoc/base/config/parameter_file.h"
#include "spoc/base/text.h"
#include "spoc/base/watchdog.h"
#include "spoc/program/command/command_line.h"
#include "spoc/program/command/gradient_check.h"
#include "spoc/program/command/stop_request.h"
#include "spoc/program/study/job.h"

namespace spoc {
namespace {

enum ExitStatus : std::uint8_t { success, failure, bad_input, not_converged, stopped };

void complain(const std::string& message) {
  std::fputs(("spoc: " + message + '\n').c_str(), stderr);
}

ExitStatus execute(const Communicator& comm, const CommandLine& line) {
  const Stopwatch clock;
  if (!line.reply.empty()) {
    Log(comm.is_root()).line(trim(line.reply));
    return success;
  }
  if (!line.check && !line.taylor_test) listen_for_stop_signals();
  const auto specified = read_settings(comm, line.file, line.assignments, line.output);
  const Settings& settings = *specified;
  if (line.print_parameters) {
    Log(comm.is_root()).line(trim(format_parameter_file(settings.parameters, Listing::documented)));
    return success;
  }

  Log log(comm.is_root() && !line.quiet);
  if (line.taylor_test) {
    check_gradient(comm, settings, log);
    return success;
  }
  const JobEnd end =
      run_job(comm, settings, {line.file, line.check, line.resume, stop_was_signalled}, log, clock);
  const bool is_converged = end.status == Status::converged;
  if (is_converged && (!line.requires_proof || end.missing_proof.empty())) return success;
  if (comm.is_root())
    complain((is_converged ? end.missing_proof : end.shortfall) + "; see " +
             printable(settings.output.directory));
  return end.status == Status::stopped ? stopped : not_converged;
}

}  // namespace

int run_command(int argc, const char* const* argv) {
  const Communicator comm;
  try {
    return execute(comm, CommandLine::parse(argc, argv));
  } catch (const Interrupted& stop) {
    if (comm.is_root())
      complain(std::string(stop.what()) +
               "; --resume goes on from the last checkpoint, if there is one");
    return stopped;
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

}  // namespace spoc
