#include "spoc/app/result_files.h"

#include "spoc/app/console.h"
#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/io/parameter_file.h"
#include "spoc/io/study_table.h"

namespace spoc::app {

void measure_costs(const Communicator& comm, double total_seconds, io::RunRecord& record) {
  const auto slowest = [&](const char* part) { return comm.max(timers().seconds_of(part)); };
  record.seconds = {slowest("mesh"), slowest("assembly"), slowest("solve"), slowest("output"),
                    comm.max(total_seconds)};
  record.peak_memory_mb = comm.max(peak_memory_bytes()) / 1e6;
}

void write_result_files(const io::OutputDirectory& directory, const Settings& settings,
                        const std::string& title, const io::Outcome& outcome,
                        const io::Gallery& gallery, bool is_last, Log& log) {
  if (outcome.study_type.empty()) {
    print_timers(log, timers(), outcome.records.back());
  } else {
    const io::StudyTable table(outcome);
    if (is_last) log.line('\n' + table.as_text());
    directory.write("study.csv", table.as_csv());
    directory.write("study.tex", table.as_latex());
  }
  if (is_last) log.line("\nResults are in " + printable(directory.path().string()));
  const std::string parameters =
      io::format_parameter_file(settings.parameters, io::Listing::resolved);
  directory.write("parameters.prm", parameters);
  directory.write("history.csv", io::format_history(outcome));
  directory.write("report.html", io::format_report(title, outcome, gallery, parameters));
  directory.write("log.txt", log.text());
  directory.write("summary.json", io::format_summary(outcome));
}

}  // namespace spoc::app
