#pragma once

#include <memory>
#include <optional>

#include "spoc/app/run.h"
#include "spoc/app/snapshot.h"
#include "spoc/base/timer.h"
#include "spoc/io/report.h"

namespace spoc::app {

/// Runs the steps of a study, of which a single solve has one, and keeps the output directory and
/// the checkpoint up to date. All members are collective.
class Study {
 public:
  /// Makes the quick checks of the input. `clock` has run since the program started.
  Study(const Communicator& comm, const Settings& base, std::string title, Log& log,
        const Stopwatch& clock);

  /// Builds the first step's model, checks the keys of all others, and prints the sizes.
  void check();
  /// Goes on from the directory's checkpoint, if there is one.
  void resume(const io::OutputDirectory& directory);
  io::Outcome run(const io::OutputDirectory& directory);

 private:
  void build_model(const io::Assignments& assignments);
  std::optional<optim::WarmStart> take_warm_start();
  Run solve(const io::OutputDirectory& directory, const io::Assignments& assignments);
  void run_step(const io::OutputDirectory& directory, const io::Assignments& assignments);
  void hand_over(const io::Assignments& assignments, optim::Iterate solution);
  void save(const io::OutputDirectory& directory, const io::Assignments& assignments,
            const fem::MeshLevel& mesh, const std::vector<fem::CellKey>& leaves,
            const optim::Iterate& point, const std::vector<io::HistoryRow>* history);
  bool must_stop();
  optim::Status overall_status() const;
  void write_results(const io::OutputDirectory& directory);

  Communicator comm_;
  const Settings& base_;
  std::string title_;
  Log& log_;
  const Stopwatch& clock_;
  StudyPlan plan_;
  io::Outcome outcome_;
  io::Gallery gallery_;

  /// Those of the present step.
  std::shared_ptr<const Settings> settings_;
  std::unique_ptr<Model> model_;
  Snapshot snapshot_;
  /// What a resumed solve had done before.
  std::vector<io::HistoryRow> resumed_history_;
  std::optional<std::map<std::string, std::string>> fingerprint_;
  double step_start_ = 0;
  double last_checkpoint_ = 0;
  bool is_stopping_ = false;
};

}  // namespace spoc::app
