#pragma once

#include <memory>
#include <optional>

#include "spoc/program/study/exhibit.h"
#include "spoc/program/study/run_context.h"
#include "spoc/program/study/snapshot.h"
#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// What a step leaves beside its record.
struct StepOutcome {
  Exhibit exhibit;
  /// About its input and model. Those that are new have been printed, if the runner leads.
  Remarks model_remarks;
  /// About its result, and printed with it
  std::vector<std::string> notes;
};

/// Solves steps of a study on the ranks of its context, each from the solution of the one before,
/// and writes their fields and checkpoints. All members are collective.
class StepRunner {
 public:
  /// Makes the quick checks of the input. Of runners that work side by side, the one with the
  /// earliest step leads: it alone has `told`, all remarks that have been printed, and it alone
  /// writes checkpoints within a solve.
  StepRunner(const RunContext& context, Remarks* told);

  /// Of the study's largest step, as far as that is known
  const SizeEstimate& size() const { return size_; }
  bool is_stopping() const { return is_stopping_; }
  /// Whether `save` has anything to write
  bool has_solution() const { return snapshot_.meshes != nullptr && !snapshot_.is_mid_solve; }

  /// Builds the first step's discretization, and prints the sizes.
  void check();
  /// Goes on from the directory's checkpoint, if there is one, and returns the finished steps.
  std::vector<RunRecord> resume(const OutputDirectory& directory);
  /// Appends the record of step `index` to those that are finished. A step of a sweep that fails
  /// gets one too.
  StepOutcome run(OutputDirectory& directory, std::size_t index, const Assignments& assignments,
                  std::vector<RunRecord>& records);
  /// The checkpoint after its last step, with these finished ones
  void save(OutputDirectory& directory, const std::vector<RunRecord>& records, bool is_stopping);
  /// Nothing unless it converges.
  std::optional<Exhibit> solve_again(const Assignments& assignments);

 private:
  Remarks build_model(const Assignments& assignments, bool is_first);
  std::optional<WarmStart> take_warm_start();
  TaskResult solve(OutputDirectory& directory, const Assignments& assignments,
                   const std::vector<RunRecord>& records);
  void solve_and_write(OutputDirectory& directory, std::size_t index,
                       const Assignments& assignments, std::vector<RunRecord>& records,
                       StepOutcome& outcome);
  void write_step(OutputDirectory& directory, const TaskResult& answer, const std::string& stem);
  void hand_over(const Assignments& assignments, Iterate solution);
  Exhibit exhibit_of(const TaskResult& answer) const;
  bool must_stop();

  const RunContext& context_;
  Communicator comm_;
  const Settings& base_;
  Log& log_;
  Remarks* told_;
  CheckpointKeeper checkpoints_;
  StudyPlan plan_;

  /// Those of the present step.
  std::shared_ptr<const Settings> settings_;
  std::unique_ptr<Discretization> discretization_;
  SizeEstimate size_;
  Snapshot snapshot_;
  /// What a resumed solve had done before.
  std::vector<HistoryRow> resumed_history_;
  SearchMemory search_memory_;
  /// The first step's time includes all that came before.
  std::optional<double> step_start_;
  bool is_stopping_ = false;
};

}  // namespace spoc
