#pragma once

#include <map>
#include <string>
#include <vector>

#include "spoc/base/config/units.h"
#include "spoc/base/remarks.h"
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

/// Keys with the texts that a study gives them in one of its steps.
using Assignments = std::vector<std::pair<std::string, std::string>>;

struct HistoryRow {
  IterationRecord iteration;
  double seconds = 0;
};

/// What summary.json says about one solve.
struct RunRecord {
  Status status = Status::not_converged;
  StopCause stopped_by = StopCause::none;
  /// Why a study's step gave no result, or a method could not go on.
  std::string failure;
  Assignments assignments;
  std::string method;
  int ranks = 1;
  GlobalIndex nodes = 0;
  int time_steps = 0;
  /// The longest edge of an element, in a study that compares meshes
  std::optional<double> mesh_width;
  Figures figures;
  Findings findings;
  std::optional<double> l1_threshold;
  /// Of the second solve, if the solution was polished.
  std::optional<Figures> polished;
  IterationCounts counts;
  int check_cycles = 0;
  /// Errors and their experimental orders, by field name: in L2, or with "_h1" or "_linf" after it.
  std::map<std::string, double> errors;
  std::map<std::string, double> orders;

  struct Seconds {
    double mesh = 0;
    double assembly = 0;
    double solve = 0;
    double output = 0;
    double total = 0;
    /// The part of mesh and assembly that only the multigrid cycle and nested iteration need.
    double hierarchy = 0;
  } seconds;
  /// The largest over the ranks.
  double peak_memory_mb = 0;
  /// During the solve; the largest over the ranks.
  Traffic traffic;
  std::vector<HistoryRow> history;

  /// A record with all that the verdict says.
  static RunRecord of(const Verdict& result, const char* method, const Communicator& comm);

  /// For a step of a study that gave no result.
  static RunRecord failed(const std::string& message, const Communicator& comm);
  /// Whether the control was given
  bool is_simulation() const {
    return method == "simulation" || findings.fit || findings.sensors || findings.reduction;
  }
  bool has_result() const { return status != Status::failed; }
};

/// All that a run has done so far.
struct StudyResult {
  /// Empty for a single solve.
  std::string study_type;
  /// The notes of all steps, and the warnings about the input and the step that is shown.
  Remarks remarks;

  std::vector<RunRecord> records;
  /// Of the whole: converged only if the study is finished and has met its aim in every step.
  Status status = Status::not_converged;
  /// Why a finished search has not found what it was asked for.
  std::string shortfall = {};

  /// If a sweep's last step has no solution: the converged one with the least objective, which the
  /// report and the small files then show.
  std::optional<std::size_t> shown_step = {};

  const RunRecord& shown() const { return shown_step ? records[*shown_step] : records.back(); }
  /// Of the converged steps
  std::optional<std::size_t> least_objective() const;
  /// That one, if this is a sweep over problems, and not over ways to solve one.
  std::optional<std::size_t> best_step() const;
  bool has_cycles() const { return study_type == "refinement" || study_type == "adaptive"; }
};

const char* name_of(Status status);
const char* name_of(StopCause cause);
/// `none` for any other text.
StopCause stop_cause_named(const std::string& name);

std::string format_summary(const StudyResult& outcome, const Units& units,
                           const std::map<std::string, std::string>& matrix_digests);

/// The finest mesh's rows as CSV; in a study, those of all steps.
std::string format_history(const StudyResult& outcome);

}  // namespace spoc
