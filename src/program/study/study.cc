#include "spoc/program/study/study.h"

#include <fmt/format.h>

#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/program/study/convergence_orders.h"
#include "spoc/program/study/result_files.h"

namespace spoc {

Study::Study(const RunContext& context)
    : context_(context),
      base_(context.settings),
      log_(context.log),
      plan_(base_),
      told_(context.remarks),
      runner_(std::make_unique<StepRunner>(context, &told_)) {
  outcome_.remarks = context.remarks;
  if (base_.study.type != StudyType::single)
    outcome_.study_type = folded(base_.parameters["Study/Type"].text);
  const SizeEstimate& size = runner_->size();
  prefer_huge_pages(std::min(1.5 * size.bytes_per_rank, size.available_bytes_per_rank));
}

void Study::check() {
  for (std::size_t index = 1; base_.study.tolerance == 0 && plan_.step(index); ++index)
    base_.with(context_.comm, *plan_.step(index));
  runner_->check();
  log_.line(told_.warnings.empty()
                ? "The input is valid."
                : "The input is valid. See the warnings above before you run it.");
}

std::optional<std::size_t> Study::best_step() const {
  return base_.study.type == StudyType::sweep ? outcome_.least_objective() : std::nullopt;
}

const Exhibit& Study::choose_exhibit(Crew& crew) {
  const Status last = outcome_.records.back().status;
  outcome_.shown_step =
      last == Status::converged || last == Status::stopped ? std::nullopt : best_step();
  if (outcome_.shown_step && !best_exhibit_ && !crew.is_stopping()) {
    // The checkpoint of a resumed sweep has that step's figures alone.
    log_.line(fmt::format("\nSolving step {} again, to show it.", *outcome_.shown_step));
    best_exhibit_ = crew.solve_again(outcome_.shown().assignments);
  }
  if (!best_exhibit_) outcome_.shown_step.reset();
  if (!outcome_.shown_step) return last_exhibit_;
  log_.line(
      fmt::format("This step has no solution, so the report and the tables of actuators and "
                  "readings show step {}, the best feasible one.",
                  *outcome_.shown_step));
  return *best_exhibit_;
}

Status Study::overall_status() const {
  const std::vector<RunRecord>& records = outcome_.records;
  if (base_.study.type == StudyType::single || records.back().status == Status::stopped)
    return records.back().status;
  if (records.back().has_result() || base_.study.type == StudyType::sweep)
    if (plan_.next(records)) return Status::stopped;
  const bool all_converged = std::all_of(records.begin(), records.end(), [&](const RunRecord& r) {
    // Too few actuators, or too short a time, may well be infeasible.
    return r.status == Status::converged ||
           (base_.study.meets_infeasible_steps() && r.status == Status::infeasible &&
            &r != &records.back());
  });
  return all_converged && plan_.shortfall(records).empty() ? Status::converged
                                                           : Status::not_converged;
}

void Study::write_results(OutputDirectory& directory, Crew& crew) {
  outcome_.status = overall_status();
  outcome_.shortfall = plan_.shortfall(outcome_.records);
  if (base_.study.type == StudyType::sweep) compute_orders(StudyType::sweep, outcome_.records);
  const Exhibit& shown = choose_exhibit(crew);
  for (const auto& [name, text] : shown.files) directory.write(name, text);
  outcome_.remarks.warnings = shown.warnings;
  write_result_files(context_, directory, outcome_, shown.gallery,
                     outcome_.status != Status::stopped || crew.is_stopping());
}

void Study::run_round(Crew& crew) {
  const std::size_t first = outcome_.records.size();
  for (const StepOutcome& step : crew.run_round(outcome_.records)) {
    outcome_.remarks.add({step.model_remarks.notes, {}});
    outcome_.remarks.add({step.notes, {}});
  }
  const std::size_t last = outcome_.records.size() - 1;
  last_exhibit_ = crew.exhibit_of(last - first);
  if (const std::optional<std::size_t> best = best_step(); best && *best >= first)
    best_exhibit_ = *best == last ? last_exhibit_ : crew.exhibit_of(*best - first);
}

StudyResult Study::run(OutputDirectory& directory, bool resumes) {
  const std::unique_ptr<Crew> crew = Crew::form(context_, directory, std::move(runner_), told_);
  if (resumes) outcome_.records = crew->resume();
  while (plan_.next(outcome_.records)) {
    run_round(*crew);
    write_results(directory, *crew);
    const RunRecord& record = outcome_.records.back();
    if (record.status == Status::stopped ||
        (!record.has_result() && base_.study.type != StudyType::sweep))
      break;
    crew->save(outcome_.records);
    if (crew->is_stopping()) break;
  }
  return outcome_;
}

}  // namespace spoc
