#pragma once

#include <memory>
#include <optional>

#include "spoc/program/study/crew.h"

namespace spoc {

/// Has the steps of a study solved, of which a single solve has one, and keeps the output directory
/// and the checkpoint up to date. All members are collective.
class Study {
 public:
  /// Makes the quick checks of the input.
  explicit Study(const RunContext& context);

  /// Builds the first step's discretization, checks the keys of all others, and prints the sizes.
  void check();
  /// Once. With `resumes` it goes on from the directory's checkpoint, if there is one.
  StudyResult run(OutputDirectory& directory, bool resumes);

 private:
  void run_round(Crew& crew);
  /// Of a sweep, the converged step with the least objective.
  std::optional<std::size_t> best_step() const;
  const Exhibit& choose_exhibit(Crew& crew);
  Status overall_status() const;
  void write_results(OutputDirectory& directory, Crew& crew);

  const RunContext& context_;
  const Settings& base_;
  Log& log_;
  StudyPlan plan_;
  /// All that has been printed about the input and the models
  Remarks told_;
  /// Until the crew is formed
  std::unique_ptr<StepRunner> runner_;
  StudyResult outcome_;
  Exhibit last_exhibit_;
  std::optional<Exhibit> best_exhibit_;
};

}  // namespace spoc
