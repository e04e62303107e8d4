#include "spoc/program/study/crew.h"

#include <utility>

#include "spoc/program/study/sweep_groups.h"

namespace spoc {
namespace {

class AllOnOneStep : public Crew {
 public:
  AllOnOneStep(const Settings& settings, OutputDirectory& directory,
               std::unique_ptr<StepRunner> runner)
      : plan_(settings), directory_(directory), runner_(std::move(runner)) {}

  std::vector<RunRecord> resume() override { return runner_->resume(directory_); }
  std::vector<StepOutcome> run_round(std::vector<RunRecord>& records) override {
    StepOutcome outcome =
        runner_->run(directory_, records.size(), plan_.next(records).value(), records);
    exhibit_ = std::exchange(outcome.exhibit, {});
    return {outcome};
  }
  Exhibit exhibit_of(std::size_t) const override { return exhibit_; }
  bool is_stopping() const override { return runner_->is_stopping(); }
  void save(const std::vector<RunRecord>& records) override {
    runner_->save(directory_, records, is_stopping());
  }
  std::optional<Exhibit> solve_again(const Assignments& assignments) override {
    return runner_->solve_again(assignments);
  }

 private:
  StudyPlan plan_;
  OutputDirectory& directory_;
  std::unique_ptr<StepRunner> runner_;
  Exhibit exhibit_;
};

}  // namespace

std::unique_ptr<Crew> Crew::form(const RunContext& context, OutputDirectory& directory,
                                 std::unique_ptr<StepRunner> runner, Remarks& told) {
  const int count = count_groups(context, runner->size(), directory);
  if (count == 1)
    return std::make_unique<AllOnOneStep>(context.settings, directory, std::move(runner));
  runner.reset();
  return std::make_unique<SweepGroups>(context, directory, count, told);
}

}  // namespace spoc
