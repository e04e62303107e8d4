#pragma once

#include "spoc/program/study/step_runner.h"

namespace spoc {

/// The ranks at work on a study's steps, in rounds: all on one step, or in groups side by side. All
/// members are collective.
class Crew {
 public:
  /// The runner has all ranks. Groups get their own, and it is then freed. `told` is its own.
  static std::unique_ptr<Crew> form(const RunContext& context, OutputDirectory& directory,
                                    std::unique_ptr<StepRunner> runner, Remarks& told);
  virtual ~Crew() = default;

  /// Goes on from the directory's checkpoint, if there is one, and returns the finished steps.
  virtual std::vector<RunRecord> resume() = 0;
  /// Appends the records of one or more next steps, and returns their outcomes without exhibits.
  virtual std::vector<StepOutcome> run_round(std::vector<RunRecord>& records) = 0;
  /// Of that round's step k
  virtual Exhibit exhibit_of(std::size_t k) const = 0;
  /// Whether the round has met a request to stop
  virtual bool is_stopping() const = 0;
  /// The checkpoint after the round
  virtual void save(const std::vector<RunRecord>& records) = 0;
  /// Nothing unless it converges.
  virtual std::optional<Exhibit> solve_again(const Assignments& assignments) = 0;
};

}  // namespace spoc
