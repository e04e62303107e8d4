#include "spoc/program/study/result_files.h"

#include "spoc/base/config/parameter_file.h"
#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/output/files/own_files.h"
#include "spoc/output/report/report.h"
#include "spoc/output/report/study_charts.h"
#include "spoc/tasks/common/console.h"

#include <regex>
#include <set>

namespace spoc {

namespace {

double hierarchy_seconds(const TimerNode& node) {
  if (starts_with_any(node.name, {"interpolation", "aggregation", "coarser matrices"}))
    return node.seconds;
  double sum = 0;
  for (const TimerNode& child : node.children) sum += hierarchy_seconds(child);
  return sum;
}

/// A run may repeat the parameters.prm in its own directory. That file then stays as it is.
const char* parameters_name(const OutputDirectory& directory) {
  return directory.is_own_input("parameters.prm") ? "parameters-used.prm" : "parameters.prm";
}

bool is_field_file(const Settings& settings, const std::string& name) {
  static const std::regex form(R"((solution|run-(\d{3,5}))(-(\d{4,7}))?\.(pvd|p?vtu))");
  std::smatch parts;
  if (!std::regex_match(name, parts, form)) return false;
  if (parts[5] == "pvd" ? parts[3].matched
                        : parts[5] != (settings.output.is_parallel ? "pvtu" : "vtu"))
    return false;
  const int steps = settings.problem.time.steps;
  const StudyPlan plan(settings);
  if (parts[2].matched && !plan.step(std::stoul(parts[2]) + 1)) return false;
  const Assignments first = *plan.step(0);
  const bool changes_steps = std::any_of(first.begin(), first.end(), [](const auto& change) {
    return starts_with_any(change.first, {"Time/Steps", "Constants"});
  });
  if (parts[5] == "pvd" || changes_steps) return true;
  return parts[4].matched ? std::stoi(parts[4]) <= steps : steps == 0;
}

void write_parameters(const RunContext& context, OutputDirectory& directory,
                      const std::string& text) {
  const std::string name = parameters_name(directory);
  if (name != "parameters.prm") {
    if (read_file(context.comm, directory.path() / "parameters.prm", "parameter file", 1 << 30) ==
        text)
      return;
    context.log.line(
        "Note: parameters.prm is this run's input and stays as it is; the keys as used are in " +
        name + '.');
  }
  directory.write(name, text);
}

void write_study_files(const StudyResult& outcome, const StudyTable& table,
                       const Settings& settings, OutputDirectory& directory) {
  const auto signed_as = [](const std::string& what) {
    return latex_signature + printable(what) + '\n';
  };
  directory.write("study.csv", table.as_csv());
  directory.write("study.tex",
                  (settings.study.columns.empty() ? "" : signed_as("the chosen columns")) +
                      table.shown().as_latex());
  if (const std::optional<TextTable> grid = table.grid())
    directory.write("study-grid.tex", signed_as(grid->title) + grid->as_latex());
  if (const std::optional<Chart> plot = order_chart(outcome, table, settings.vocabulary()))
    directory.write("study-plot.tex",
                    signed_as("it needs \\usepackage{pgfplots}.") + plot->as_latex());
}

void print_study(Log& log, const StudyResult& outcome, const StudyTable& table) {
  log.line('\n' + table.shown().as_text());
  if (outcome.best_step()) log.line('\n' + describe_best_step(outcome));
  if (!table.empty_columns().empty())
    log.line("Note: no step has a value for these of Study/Columns: " +
             join(table.empty_columns()) + '.');
}

}  // namespace

void check_result_names(const Settings& settings, const OutputDirectory& directory) {
  const bool has_mesh = settings.task->has_mesh();
  std::set<std::string> names{"summary.json", "report.html",     "history.csv",
                              "log.txt",      "checkpoint.spoc", parameters_name(directory)};
  if (settings.study.type != StudyType::single)
    names.insert({"study.csv", "study.tex", "study-grid.tex", "study-plot.tex"});
  if (has_mesh && settings.problem.has_readings()) names.insert("readings.csv");
  names.insert(settings.task->files.begin(), settings.task->files.end());
  if (!has_mesh) names.insert("solution.mtx");
  if (!has_mesh && settings.solver.polishes) names.insert("polished.mtx");
  directory.check_names([&](const std::string& name) {
    static const std::regex sweep_point(R"(run-\d{3,5}(-polished)?\.mtx)");
    return names.count(name) > 0 ||
           (!has_mesh && settings.study.type == StudyType::sweep &&
            std::regex_match(name, sweep_point)) ||
           (has_mesh && settings.output.writes_fields && is_field_file(settings, name)) ||
           (has_mesh && settings.output.exports_matrices && ProgramFiles::is_export_name(name));
  });
}

void measure_costs(const RunContext& context, double total_seconds, RunRecord& record) {
  const Communicator& comm = context.comm;
  const auto slowest = [&](const char* part) { return comm.max(timers().seconds_of(part)); };
  record.seconds = {slowest("mesh"),         slowest("assembly"),
                    slowest("solve"),        slowest("output"),
                    comm.max(total_seconds), comm.max(hierarchy_seconds(timers()))};
  record.peak_memory_mb = comm.max(peak_memory_bytes()) / 1e6;
  if (record.has_result())
    print_timers(context.log, timers(), record, context.settings.output.shows_timers);
}

void write_result_files(const RunContext& context, OutputDirectory& directory,
                        const StudyResult& outcome, const Gallery& gallery, bool is_last) {
  Log& log = context.log;
  const Settings& settings = context.settings;
  const Vocabulary words = settings.vocabulary();
  std::optional<StudyTable> study;
  if (!outcome.study_type.empty()) {
    study.emplace(outcome, words, settings.study.columns);
    if (is_last) print_study(log, outcome, *study);
    write_study_files(outcome, *study, settings, directory);
  }
  if (is_last) log.line("\nResults are in " + printable(directory.path().string()));
  const std::string parameters =
      format_parameter_file(context.settings.parameters, Listing::resolved);
  write_parameters(context, directory, parameters);
  directory.write("history.csv", format_history(outcome));
  directory.write("report.html", format_report(context.title, outcome, study ? &*study : nullptr,
                                               gallery, words, parameters));
  directory.write("log.txt", log.text());
  directory.write("summary.json",
                  format_summary(outcome, settings.problem.units, directory.matrix_digests()));
  directory.publish();
}

}  // namespace spoc
