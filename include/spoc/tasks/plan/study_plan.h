#pragma once

#include <optional>
#include <string>
#include <vector>

#include "spoc/base/config/parameters.h"
#include "spoc/output/files/run_record.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

struct Settings;

enum class StudyType : std::uint8_t { single, refinement, adaptive, sweep, support, misfit, time };

struct StudySettings {
  StudyType type = StudyType::single;
  int cycles = 4;
  bool refines_space = true;
  /// The factor on the time steps in each cycle.
  int step_factor = 1;
  double refined_share = 0.25;
  double coarsened_share = 0.03;
  double support_fraction = 0.05;
  double misfit = 0;
  /// Of the objective's estimated relative error; 0 for none.
  double tolerance = 0;
  bool warm_starts = true;
  /// Of ranks, for the steps of a sweep; nothing lets spoc choose.
  std::optional<int> n_groups;
  /// Of the table on the screen, in the report and for LaTeX; none for the usual ones
  std::vector<std::string> columns;

  /// A sweep runs through all combinations; the last key changes fastest.
  struct SweptKey {
    /// "Constants/name" for a constant.
    std::string path;
    std::vector<std::string> values;
  };
  std::vector<SweptKey> swept_keys;

  bool is_weight_search() const { return type == StudyType::support || type == StudyType::misfit; }
  /// Whether steps without a feasible point are part of the way
  bool meets_infeasible_steps() const {
    return type == StudyType::misfit || type == StudyType::time;
  }
  bool has_cycles() const { return type == StudyType::refinement || type == StudyType::adaptive; }

  /// Whether the steps differ in their meshes or time steps, so that errors in all norms are of use
  bool compares_meshes() const;

  void declare(Parameters& parameters);
  /// After the keys are stored: reads the sweep and checks combinations.
  void complete(const Parameters& parameters, const ProblemSettings& problem);
};

/// Says which keys the next step changes, from the records alone, so that a resumed study goes on
/// as the first run would have.
class StudyPlan {
 public:
  explicit StudyPlan(const Settings& settings);

  /// Nothing if the study is finished.
  std::optional<Assignments> next(const std::vector<RunRecord>& done) const;
  /// The same where results do not matter: for all types but the searches.
  std::optional<Assignments> step(std::size_t index) const;

  /// Why a finished search has not found what it was asked for; empty if it has.
  std::string shortfall(const std::vector<RunRecord>& done) const;

 private:
  bool meets_tolerance(const RunRecord& record) const;

  const Settings& settings_;
  const StudySettings& study_;
};

}  // namespace spoc
