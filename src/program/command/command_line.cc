#include "spoc/program/command/command_line.h"

#include <CLI/CLI.hpp>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/program/command/method_table.h"
#include "spoc/tasks/plan/combinations.h"
#include "spoc/tasks/plan/version.h"

namespace spoc {

CommandLine CommandLine::parse(int argc, const char* const* argv) {
  CommandLine line;
  CLI::App app("Sparse optimal control of PDEs. Run it under mpirun to use several ranks.", "spoc");
  app.add_option("file", line.file, "The parameter file")->type_name("FILE.prm");
  app.add_option("--set", line.assignments,
                 "Override a key, as in 'Objective/L1 weight=1e-3'; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  app.add_option("--output", line.output, "The output directory")->type_name("DIR");
  app.add_flag("--resume", line.resume, "Continue from the checkpoint in the output directory");
  app.add_flag("--require-proof", line.requires_proof,
               "End with status 3 if a choice of actuators is not proved to be the best");
  app.add_flag("--quiet", line.quiet, "Print errors only");
  app.add_flag("--check", line.check,
               "Check the input, print sizes and a memory estimate, and stop");
  app.add_flag("--print-parameters", line.print_parameters,
               "Print every key with its default and meaning");
  app.add_flag_callback(
      "--print-methods", [&] { line.reply = method_table(); },
      "Print which method takes which problem");
  app.add_flag_callback(
      "--print-combinations", [&] { line.reply = combination_table(); },
      "Print which keys do not go together");
  app.add_flag("--taylor-test", line.taylor_test,
               "Test the gradient against differences of the objective, and stop");
  app.set_version_flag("--version", std::string("spoc ") + version());
  app.footer("Exit status: 0 converged, 1 failure, 2 bad input, 3 not converged, 4 stopped.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    line.reply = app.help();
  } catch (const CLI::CallForVersion& request) {
    line.reply = request.what();
  } catch (const CLI::ParseError& error) {
    throw InputError(printable(error.what()) + "; see spoc --help");
  }
  if (line.reply.empty() && line.file.empty() && !line.print_parameters)
    throw InputError("a parameter file is needed; see spoc --help");
  return line;
}

}  // namespace spoc
