#pragma once

#include <optional>
#include <string>
#include <vector>

#include "spoc/base/log.h"
#include "spoc/base/remarks.h"
#include "spoc/optimization/control/drivers/solve.h"
#include "spoc/tasks/applications/applications.h"

namespace spoc {

struct Answer;
struct Settings;
class Model;

/// What a parameter file can ask for, and not every problem can give.
enum Option : unsigned {
  polishing = 1,
  matrix_export = 2,
  risk_measure = 4,
  conditional_value_at_risk = 8,
  refinement_study = 16,
  adaptive_study = 32,
  /// The searches for a support or a misfit
  support_study = 64
};

struct MeshRequest {
  const Settings& settings;
  const Model& model;
  const Observer& observer;
  std::optional<WarmStart> start;
};

struct MatrixRequest {
  const Communicator& comm;
  const Settings& settings;
  Log& log;
  /// Tells the user what was passed over or changed.
  std::function<void(const std::string&)> note;
  const RestartObserver& observer;
  /// Then the input is only read and checked.
  bool is_check = false;
};

/// One row for each kind of problem. Its solve is collective, and it has one of the two.
struct ProblemKind {
  /// The value of the key Problem. Kinds may share one; then the first that `applies` is taken.
  const char* name = "";
  bool (*applies)(const Settings&) = nullptr;
  /// What makes it apply, for messages.
  const char* cause = "";
  /// The starts of the paths of the keys that it reads, besides those that all kinds read.
  std::vector<std::string> keys;
  /// The Options that are errors.
  unsigned refused_options = 0;
  /// The methods that take it, with that of `auto` first. If there are none, its features decide.
  std::vector<std::string> methods;
  unsigned (*features)(const Settings&) = nullptr;
  /// The name of its solver, if that is none of the methods.
  const char* own_method = nullptr;
  /// What it checks and changes once all keys are read; may be null.
  void (*adjust)(const Communicator&, Settings&) = nullptr;
  /// What --check adds to building the model; may be null.
  Remarks (*check_on_mesh)(const Settings&, const Model&) = nullptr;
  /// What its solve takes on a rank with this many cells, beyond a density's; may be null.
  double (*more_bytes)(const Settings&, double cells) = nullptr;
  /// The names of the files that it alone writes.
  std::vector<std::string> files;

  Answer (*solve_on_mesh)(MeshRequest) = nullptr;
  MatrixAnswer (*solve_matrices)(const MatrixRequest&) = nullptr;

  bool has_mesh() const { return solve_on_mesh != nullptr; }
  bool reads(const std::string& path) const;
};

const std::vector<ProblemKind>& problem_kinds();

// Each row stands in the file of its solve.
ProblemKind control_kind();
ProblemKind risk_kind();
ProblemKind simulation_kind();
ProblemKind placement_kind();
ProblemKind actuator_simulation_kind();
ProblemKind potential_kind();
std::vector<ProblemKind> matrix_kinds();

}  // namespace spoc
