#include "spoc/program/study/sweep_groups.h"

#include <fmt/format.h>

#include <cmath>
#include <regex>

#include "spoc/base/all_to_all.h"
#include "spoc/base/bytes.h"
#include "spoc/base/text.h"
#include "spoc/output/files/record_json.h"
#include "spoc/tasks/common/console.h"

namespace spoc {
namespace {

/// With fewer on a rank, messages and the coarsest levels take much of a solve's time.
constexpr double fewest_unknowns_per_rank = 1e5;

std::size_t count_steps(const StudySettings& study) {
  std::size_t count = 1;
  for (const StudySettings::SweptKey& key : study.swept_keys) count *= key.values.size();
  return count;
}

/// Then a round would wait for its largest step, which might not fit on one group.
bool changes_size(const Settings& settings) {
  const std::vector<std::string> sizing{"Mesh/", "Time/Steps"};
  for (const StudySettings::SweptKey& swept : settings.study.swept_keys) {
    if (starts_with_any(swept.path, sizing)) return true;
    const std::string name = swept.path.substr(swept.path.find('/') + 1);
    for (const Parameter& key : settings.parameters.keys())
      if (starts_with_any(swept.path, {"Constants/"}) && starts_with_any(key.path, sizing) &&
          key.is_set() && !key.is_input_path &&
          std::regex_search(key.text, std::regex("\\b" + name + "\\b")))
        return true;
  }
  return false;
}

}  // namespace

int count_groups(const RunContext& context, const SizeEstimate& size,
                 const OutputDirectory& directory) {
  const Settings& settings = context.settings;
  const std::optional<int> wanted = settings.study.n_groups;
  if (settings.study.type != StudyType::sweep || (!wanted && changes_size(settings))) return 1;
  const double n_ranks = context.comm.size();
  const auto n_steps = static_cast<double>(count_steps(settings.study));
  const double useful = std::min(n_ranks / std::ceil(size.unknowns / fewest_unknowns_per_rank),
                                 size.available_bytes_per_rank / size.bytes_per_rank / 2);
  double count = std::floor(std::min({wanted ? *wanted : useful, n_ranks, n_steps}));
  if (count < 2) return 1;
  // Fewer and larger groups may need no more rounds.
  if (!wanted) count = std::ceil(n_steps / std::ceil(n_steps / count));
  if (directory.is_shared() && directory.are_inputs_shared()) return static_cast<int>(count);
  if (wanted)
    settings.parameters["Study/Groups"].reject(
        "all ranks must see the input files and the output directory");
  return 1;
}

SweepGroups::SweepGroups(const RunContext& context, OutputDirectory& directory, int count,
                         Remarks& told)
    : whole_(context),
      whole_directory_(directory),
      told_(told),
      count_(count),
      own_(static_cast<int>(std::int64_t{context.comm.rank()} * count / context.comm.size())),
      split_(context.comm, own_),
      comm_(split_.comm()),
      watchdog_(context.watchdog, comm_, own_ == 0 ? context.log : later_log_),
      context_{
          comm_,         context.settings, context.title,  own_ == 0 ? context.log : later_log_,
          context.clock, watchdog_,        context.remarks},
      directory_(directory, comm_, own_) {
  context.log.line(fmt::format("{} groups of ranks solve the steps side by side.", count));
  in_groups([&] { runner_ = std::make_unique<StepRunner>(context_, own_ == 0 ? &told : nullptr); });
}

int SweepGroups::first_rank_of(std::size_t group) const {
  return static_cast<int>((group * whole_.comm.size() + count_ - 1) / count_);
}

void SweepGroups::in_groups(const std::function<void()>& work) const {
  const Communicator& all = whole_.comm;
  std::string input_fault;
  std::string run_fault;
  std::string interruption;
  try {
    work();
  } catch (const InputError& error) {
    input_fault = error.what();
  } catch (const RunError& error) {
    run_fault = error.what();
  } catch (const Interrupted& stop) {
    interruption = stop.what();
  }
  if (!(input_fault = all.first_non_empty(input_fault)).empty()) throw InputError(input_fault);
  if (!(run_fault = all.first_non_empty(run_fault)).empty()) throw RunError(run_fault);
  if (!(interruption = all.first_non_empty(interruption)).empty()) throw Interrupted(interruption);
}

std::vector<RunRecord> SweepGroups::resume() {
  std::vector<RunRecord> records;
  in_groups([&] { records = runner_->resume(directory_); });
  return records;
}

std::string SweepGroups::report_of(const RunRecord& record, const StepOutcome& outcome) const {
  if (!comm_.is_root()) return "";
  ByteWriter out;
  out.count(own_);
  out.text(dump(to_json(std::vector{record})));
  out.text(record.findings.no_estimate_reason);
  out.text(record.findings.no_bounds_reason);
  out.texts(outcome.model_remarks.notes);
  out.texts(outcome.model_remarks.warnings);
  out.texts(outcome.notes);
  out.texts(shown_lines_);
  out.text(later_log_.text());
  return out.bytes;
}

std::vector<StepOutcome> SweepGroups::run_round(std::vector<RunRecord>& records) {
  shown_lines_.clear();
  later_log_ = Log(false, [this](const std::string& line) { shown_lines_.push_back(line); });
  const std::size_t index = records.size() + own_;
  const std::optional<Assignments> assignments = StudyPlan(whole_.settings).step(index);
  std::string report;
  in_groups([&] {
    if (!assignments) return;
    try {
      StepOutcome outcome = runner_->run(directory_, index, *assignments, records);
      if (own_ == 0 || records.back().status != Status::stopped)
        report = report_of(records.back(), outcome);
      records.pop_back();
      own_exhibit_ = std::move(outcome.exhibit);
    } catch (const Interrupted&) {
      if (own_ == 0) throw;
    }
  });

  std::vector<StepOutcome> outcomes;
  const std::string reports = all_gather(whole_.comm, report);
  for (ByteReader in(reports); !in.is_at_end() && in.count() == outcomes.size();) {
    records.push_back(records_from_json(Json::parse(in.text()))[0]);
    records.back().findings.no_estimate_reason = in.text();
    records.back().findings.no_bounds_reason = in.text();
    records.back().ranks = whole_.comm.size();
    outcomes.push_back({{}, {in.texts(), in.texts()}, in.texts()});
    for (const std::string& line : in.texts()) whole_.log.show(line);
    if (const std::string_view text = in.text(); !text.empty())
      whole_.log.keep(std::string(text.substr(0, text.size() - 1)));
    print_remarks(whole_.log, told_.add(outcomes.back().model_remarks));
    if (records.back().status == Status::stopped) break;
  }
  n_kept_ = static_cast<int>(outcomes.size());
  is_stopping_ = whole_.comm.any(runner_->is_stopping() || (assignments && own_ >= n_kept_));
  whole_directory_.take_staged(directory_, own_ < n_kept_);
  return outcomes;
}

Exhibit SweepGroups::exhibit_of(std::size_t k) const {
  const int source = first_rank_of(k);
  return Exhibit::unpacked(
      whole_.comm.broadcast(whole_.comm.rank() == source ? own_exhibit_.packed() : "", source));
}

// The last step's solution is the best start for the next, but a step that has failed leaves none.
void SweepGroups::save(const std::vector<RunRecord>& records) {
  const auto saver =
      static_cast<int>(whole_.comm.max(own_ < n_kept_ && runner_->has_solution() ? own_ : -1));
  later_log_ = Log();
  in_groups([&] {
    if (own_ == saver) runner_->save(directory_, records, is_stopping_);
  });
  if (const std::string warning = whole_.comm.first_non_empty(later_log_.text()); !warning.empty())
    whole_.log.line(trim(warning));
}

std::optional<Exhibit> SweepGroups::solve_again(const Assignments& assignments) {
  std::optional<Exhibit> exhibit;
  in_groups([&] {
    if (own_ == 0) exhibit = runner_->solve_again(assignments);
  });
  if (!whole_.comm.any(exhibit.has_value())) return std::nullopt;
  return Exhibit::unpacked(whole_.comm.broadcast(exhibit ? exhibit->packed() : ""));
}

}  // namespace spoc
