#include "spoc/program/study/job.h"

#include <fmt/format.h>
#include "spoc/base/config/parameter_file.h"
#include "spoc/base/text.h"
#include "spoc/program/study/input_files.h"
#include "spoc/program/study/matrix_run.h"
#include "spoc/program/study/result_files.h"
#include "spoc/program/study/study.h"
#include "spoc/tasks/common/console.h"
#include "spoc/tasks/plan/input_notes.h"
#include "spoc/tasks/plan/version.h"

namespace spoc {
namespace {

std::string limits_of(const Settings& settings) {
  std::vector<std::string> keys;
  for (const char* path :
       {"State/Lower bound", "State/Upper bound", "Control/Lower bound", "Control/Upper bound"})
    if (settings.parameters[path].is_set()) keys.emplace_back(path);
  return "; the conflict is among " + join(keys);
}

std::string shortfall(const Settings& settings, const StudyResult& outcome) {
  if (outcome.status == Status::stopped)
    return "stopped before the end; --resume goes on from the checkpoint";
  const auto is_bad = [&](const RunRecord& record) {
    return record.status != Status::converged &&
           !(record.status == Status::infeasible && settings.study.type == StudyType::time);
  };
  const auto bad = std::find_if(outcome.records.begin(), outcome.records.end(), is_bad);
  if (bad == outcome.records.end()) return outcome.shortfall;
  std::string text = bad->failure;
  if (bad->status == Status::infeasible && !text.empty())
    text = "the problem is infeasible: " + text;
  else if (bad->status == Status::infeasible)
    text =
        settings.task->has_mesh()
            ? "the problem is infeasible: no admissible control keeps the state within its bounds" +
                  limits_of(settings)
            : "the problem is infeasible: no point within the bounds meets the equalities";
  if (bad->status == Status::unbounded)
    text = "the problem is unbounded: the objective falls without limit along a ray";
  if (bad->status == Status::not_converged && (bad->findings.reduction || bad->findings.sensors))
    text = "not converged: " + text;
  else if (bad->status == Status::not_converged)
    text = fmt::format(
               "not converged: {} has a residual of {:.2e} after {} iterations, and the tolerance "
               "is {:g}",
               bad->method,
               std::max(bad->figures.residual, bad->polished.value_or(bad->figures).residual),
               bad->counts.outer, settings.solver.tolerance) +
           (!bad->failure.empty() ? "; " + bad->failure
            : bad->stopped_by != StopCause::none
                ? std::string("; stopped by ") + name_of(bad->stopped_by)
                : "");
  if (outcome.study_type.empty()) return text;
  return fmt::format("{} of {} steps did not converge; the first is step {}: {}",
                     std::count_if(bad, outcome.records.end(), is_bad), outcome.records.size(),
                     bad - outcome.records.begin(), text);
}

std::string missing_proof(const StudyResult& outcome) {
  for (std::size_t step = 0; step < outcome.records.size(); ++step) {
    const RunRecord& record = outcome.records[step];
    const std::optional<Selection>& selection = record.findings.selection;
    if (record.status == Status::converged && selection && !selection->is_proved)
      return fmt::format("the choice of {}{} is not proved to be the best, as {}",
                         record.findings.sensors ? "sensors" : "actuators",
                         outcome.study_type.empty() ? "" : fmt::format(" in step {}", step),
                         selection->obstacle);
  }
  return "";
}

}  // namespace

std::shared_ptr<const Settings> read_settings(const Communicator& comm, const std::string& file,
                                              const std::vector<std::string>& assignments,
                                              const std::string& output,
                                              Settings::Functions functions) {
  const auto give_texts = [&](Parameters& parameters) {
    if (!file.empty()) read_parameter_file(comm, file, parameters);
    for (const std::string& assignment : assignments) apply_assignment(assignment, parameters);
    if (!output.empty()) parameters.set("Output/Directory", output, "--output");
    if (parameters["Output/Directory"].text.empty() && !file.empty())
      parameters.set("Output/Directory", "output" / std::filesystem::path(file).stem(), "default");
  };
  return Settings::read(comm, give_texts, std::move(functions));
}

JobEnd run_job(const Communicator& comm, const Settings& settings, const JobOptions& options,
               Log& log, const Stopwatch& clock) {
  const std::string file = options.file.empty() ? "keys" : options.file;
  log.line(fmt::format("spoc {}: {} on {} rank{}", version(), printable(file), comm.size(),
                       comm.size() > 1 ? "s" : ""));
  const std::string& title = settings.output.names.title;
  if (!title.empty()) log.line(printable(title));
  const double time_limit = options.is_check ? 0 : settings.checkpoint.wall_time_limit;
  Watchdog watchdog(comm, log, [&] {
    return (options.is_asked_to_stop && options.is_asked_to_stop()) ||
           (time_limit > 0 && clock.seconds() >= time_limit);
  });
  const RunContext context{comm,
                           settings,
                           title.empty() ? std::filesystem::path(file).filename().string() : title,
                           log,
                           clock,
                           watchdog,
                           input_notes(comm, settings)};
  print_remarks(log, context.remarks);
  std::optional<Study> study;
  if (settings.task->has_mesh()) study.emplace(context);
  if (options.is_check) {
    study ? study->check() : check_matrix_problem(context);
    return {};
  }

  OutputDirectory directory(comm, settings.output.directory,
                            settings.parameters["Output/Directory"].place,
                            input_files(comm, settings),
                            settings.output.is_parallel ? OutputDirectory::Form::pieces
                                                        : OutputDirectory::Form::single_files);
  check_result_names(settings, directory);
  const StudyResult outcome = study ? study->run(directory, options.resumes)
                                    : run_matrix_problem(context, directory, options.resumes);
  return {outcome.status, outcome.status == Status::converged ? "" : shortfall(settings, outcome),
          missing_proof(outcome)};
}

}  // namespace spoc
