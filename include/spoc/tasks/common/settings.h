#pragma once

#include <memory>
#include <string>

#include "spoc/optimization/control/methods/methods.h"
#include "spoc/output/files/program_files.h"
#include "spoc/physics/accuracy/accuracy_settings.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/tasks/actuators/actuator_settings.h"
#include "spoc/tasks/common/problem_kinds.h"
#include "spoc/tasks/common/risk_settings.h"
#include "spoc/tasks/common/study_plan.h"

namespace spoc {

struct OutputSettings {
  std::string directory;
  bool writes_fields = true;
  bool exports_matrices = false;
  bool shows_timers = false;

  void declare(Parameters& parameters);
};

/// In seconds.
struct CheckpointSettings {
  double interval = 1800;
  double wall_time_limit = 0;

  void declare(Parameters& parameters);
};

/// All keys and their values. Fill `parameters`, then call `complete`.
struct Settings {
  Settings();
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;

  /// Collective. Checks every key and their combinations, reads the data files, and chooses the
  /// method.
  void complete(const Communicator& comm = Communicator());

  /// Collective. The completed settings of one step of a study.
  std::unique_ptr<Settings> with(const Communicator& comm, const Assignments& assignments) const;
  /// Whether a key whose path starts with one of these has another text, or uses a constant that
  /// has another value.
  bool differs(const Settings& other, const std::vector<std::string>& prefixes) const;
  bool has_other_matrices(const Settings& other) const;
  const char* method_name() const {
    return kind->own_method != nullptr ? kind->own_method : method->name;
  }

  /// A caller's functions, by the absolute path that stands for each in file(...).
  std::map<std::string, Field> functions;
  Parameters parameters;
  ProblemSettings problem;
  SolverSettings solver;
  ActuatorSettings actuators;
  RiskSettings risk;
  AccuracySettings accuracy;
  ProgramFiles matrices;
  ApplicationSettings application;
  StudySettings study;
  CheckpointSettings checkpoint;
  OutputSettings output;
  const ProblemKind* kind = nullptr;
  const Method* method = nullptr;
  /// From reading the tables.
  Remarks remarks;

 private:
  void choose_kind();
  void check_options() const;
  void choose_method();

  std::string kind_name_ = "pde";
};

}  // namespace spoc
