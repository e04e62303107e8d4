#pragma once

#include "spoc/program/study/crew.h"

namespace spoc {

/// Collective. How many groups of ranks should solve the study's steps side by side; 1 unless it is
/// a sweep. `size` is that of a step on all ranks.
int count_groups(const RunContext& context, const SizeEstimate& size,
                 const OutputDirectory& directory);

/// Groups of ranks that solve a sweep in rounds, each group one step of a round. Afterwards all is
/// as if one runner had taken them in turn.
class SweepGroups : public Crew {
 public:
  /// `told` is as for a StepRunner; the first group leads.
  SweepGroups(const RunContext& context, OutputDirectory& directory, int count, Remarks& told);

  std::vector<RunRecord> resume() override;
  /// After a request to stop, the steps end before the first that is not finished, or with it if it
  /// is the round's first.
  std::vector<StepOutcome> run_round(std::vector<RunRecord>& records) override;
  Exhibit exhibit_of(std::size_t k) const override;
  bool is_stopping() const override { return is_stopping_; }
  void save(const std::vector<RunRecord>& records) override;
  std::optional<Exhibit> solve_again(const Assignments& assignments) override;

 private:
  /// Runs each group's own work. If one throws, all do.
  void in_groups(const std::function<void()>& work) const;
  int first_rank_of(std::size_t group) const;
  /// What this rank has to tell of its group's step
  std::string report_of(const RunRecord& record, const StepOutcome& outcome) const;

  const RunContext& whole_;
  OutputDirectory& whole_directory_;
  Remarks& told_;
  int count_;
  int own_;
  SplitCommunicator split_;
  Communicator comm_;
  /// Only the first group writes to the run's log at once.
  std::vector<std::string> shown_lines_;
  Log later_log_;
  Watchdog watchdog_;
  RunContext context_;
  OutputDirectory directory_;
  std::unique_ptr<StepRunner> runner_;
  /// Of the last round
  Exhibit own_exhibit_;
  int n_kept_ = 0;
  bool is_stopping_ = false;
};

}  // namespace spoc
