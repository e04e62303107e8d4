#include "spoc/output/files/run_record.h"

#include <fmt/format.h>

#include <array>

#include "spoc/base/text.h"
#include "spoc/output/files/record_json.h"

namespace spoc {

RunRecord RunRecord::of(const Verdict& result, const char* method, const Communicator& comm) {
  RunRecord record;
  record.status = result.status;
  record.stopped_by = result.stopped_by;
  record.failure = result.failure;
  record.method = result.other_method != nullptr ? result.other_method : method;
  record.ranks = comm.size();
  record.figures = result.figures;
  record.counts = result.counts;
  record.check_cycles = result.check_cycles;
  return record;
}

RunRecord RunRecord::failed(const std::string& message, const Communicator& comm) {
  const double none = std::nan("");
  RunRecord record;
  record.status = Status::failed;
  record.failure = message;
  record.ranks = comm.size();
  record.figures = {none, none, none, none, none, std::nullopt, none};
  return record;
}

namespace {

constexpr std::array<std::pair<StopCause, const char*>, 8> stop_causes{
    {{StopCause::residual, "residual"},
     {StopCause::request, "request"},
     {StopCause::iteration_count, "iteration count"},
     {StopCause::lack_of_progress, "lack of progress"},
     {StopCause::linear_solver, "linear solver"},
     {StopCause::certificate, "certificate"},
     {StopCause::time_limit, "time limit"},
     {StopCause::loss_of_ellipticity, "loss of ellipticity"}}};

}  // namespace

const char* name_of(StopCause cause) {
  for (const auto& [known, name] : stop_causes)
    if (known == cause) return name;
  return "";
}

StopCause stop_cause_named(const std::string& name) {
  for (const auto& [cause, known] : stop_causes)
    if (name == known) return cause;
  return StopCause::none;
}

const char* name_of(Status status) {
  constexpr std::array<const char*, 6> names{"converged", "not_converged", "infeasible",
                                             "stopped",   "failed",        "unbounded"};
  return names.at(static_cast<std::size_t>(status));
}

std::optional<std::size_t> StudyResult::least_objective() const {
  std::optional<std::size_t> best;
  for (std::size_t k = 0; k < records.size(); ++k)
    if (records[k].status == Status::converged &&
        (!best || records[k].figures.objective < records[*best].figures.objective))
      best = k;
  return best;
}

std::optional<std::size_t> StudyResult::best_step() const {
  const std::optional<std::size_t> best = least_objective();
  if (study_type != "sweep" || !best) return std::nullopt;
  const RunRecord& found = records[*best];
  const bool varies_problem =
      std::any_of(found.assignments.begin(), found.assignments.end(), [](const auto& change) {
        return !starts_with_any(change.first, {"Solver/", "Mesh/Refinements", "Mesh/Elements",
                                               "Time/Steps", "Time/Scheme"});
      });
  const bool has_worse = std::any_of(records.begin(), records.end(), [&](const RunRecord& other) {
    return other.status != Status::converged || other.figures.objective > found.figures.objective;
  });
  return varies_problem && has_worse ? best : std::nullopt;
}

std::string format_summary(const StudyResult& outcome, const Units& units,
                           const std::map<std::string, std::string>& matrix_digests) {
  Json json = to_json(outcome.records.back());
  json["status"] = name_of(outcome.status);
  if (!outcome.study_type.empty()) {
    json["study"] = outcome.study_type;
    if (outcome.shown_step) json["shown_step"] = *outcome.shown_step;
    if (const std::optional<std::size_t> best = outcome.best_step()) json["best_step"] = *best;
    for (const RunRecord& record : outcome.records) json["runs"].push_back(to_json(record));
  }
  for (const auto& [kind, text] : {std::pair("length", &units.length),
                                   {"time", &units.time},
                                   {"state", &units.state},
                                   {"power", &units.power},
                                   {"stress", &units.stress}})
    if (!text->empty()) json["units"][kind] = *text;
  json["notes"] = outcome.remarks.notes;
  json["warnings"] = outcome.remarks.warnings;
  json["matrix_files"] = matrix_digests;
  return dump(json, 2) + '\n';
}

std::string format_history(const StudyResult& outcome) {
  std::string text = "iteration,objective,kkt_residual,penalty,newton,krylov,seconds,run\n";
  for (std::size_t run = 0; run < outcome.records.size(); ++run)
    for (const auto& [row, seconds] : outcome.records[run].history)
      if (row.is_finest)
        text += fmt::format("{},{},{},{},{},{},{:.6f},{}\n", row.counts.outer, row.objective,
                            row.residual, row.penalty, row.counts.newton, row.counts.krylov,
                            seconds, run);
  return text;
}

}  // namespace spoc
