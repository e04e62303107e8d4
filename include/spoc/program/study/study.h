#pragma once

#include <memory>
#include <optional>

#include "spoc/base/timer.h"
#include "spoc/output/report/report.h"
#include "spoc/program/study/run_context.h"
#include "spoc/program/study/snapshot.h"
#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Runs the steps of a study, of which a single solve has one, and keeps the output directory and
/// the checkpoint up to date. All members are collective.
class Study {
 public:
  /// Makes the quick checks of the input.
  explicit Study(const RunContext& context);

  /// Builds the first step's discretization, checks the keys of all others, and prints the sizes.
  void check();
  /// Goes on from the directory's checkpoint, if there is one.
  void resume(const OutputDirectory& directory);
  StudyResult run(OutputDirectory& directory);

 private:
  /// What the report and the small files show of a step.
  struct Exhibit {
    Gallery gallery;
    std::vector<std::pair<std::string, std::string>> files;
    std::vector<std::string> warnings;
  };

  void build_model(const Assignments& assignments);
  std::optional<WarmStart> take_warm_start();
  TaskResult solve(OutputDirectory& directory, const Assignments& assignments);
  void run_step(OutputDirectory& directory, const Assignments& assignments);
  void write_step(OutputDirectory& directory, const TaskResult& answer);
  void hand_over(const Assignments& assignments, Iterate solution);
  void save(OutputDirectory& directory, const Assignments& assignments, const MeshLevel& mesh,
            const std::vector<CellKey>& leaves, const Iterate& point,
            const std::vector<HistoryRow>* history);
  Exhibit exhibit_of(const TaskResult& answer) const;
  /// Of a sweep, the converged step with the least objective.
  std::optional<std::size_t> best_step() const;
  const Exhibit& choose_exhibit();
  bool must_stop();
  Status overall_status() const;
  void write_results(OutputDirectory& directory);

  const RunContext& context_;
  Communicator comm_;
  const Settings& base_;
  Log& log_;
  const Stopwatch& clock_;
  CheckpointKeeper checkpoints_;
  StudyPlan plan_;
  StudyResult outcome_;
  Exhibit last_exhibit_;
  std::optional<Exhibit> best_exhibit_;
  /// All that has been printed about the input and the models
  Remarks told_;

  /// Those of the present step.
  std::shared_ptr<const Settings> settings_;
  std::unique_ptr<Discretization> discretization_;
  Snapshot snapshot_;
  /// What a resumed solve had done before.
  std::vector<HistoryRow> resumed_history_;

  SearchMemory search_memory_;
  double step_start_ = 0;

  bool is_stopping_ = false;
};

}  // namespace spoc
