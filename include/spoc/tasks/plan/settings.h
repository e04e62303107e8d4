#pragma once

#include <memory>

#include "spoc/base/remarks.h"
#include "spoc/optimization/control/methods/methods.h"
#include "spoc/output/files/program_files.h"
#include "spoc/output/text/vocabulary.h"
#include "spoc/physics/accuracy/accuracy_settings.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/tasks/applications/applications.h"
#include "spoc/tasks/plan/actuator_settings.h"
#include "spoc/tasks/plan/case_settings.h"
#include "spoc/tasks/plan/measurement_settings.h"
#include "spoc/tasks/plan/risk_settings.h"
#include "spoc/tasks/plan/study_plan.h"
#include "spoc/tasks/plan/task_table.h"

namespace spoc {

struct OutputSettings {
  Names names;
  std::string directory;
  bool writes_fields = true;
  bool is_parallel = false;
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

/// What the user has specified: all keys and their values, checked. It never changes, as only
/// `read` and `with` can make one. Both are collective.
struct Settings {
  /// A caller's functions, by the absolute path that stands for each in file(...).
  using Functions = std::map<std::string, Field>;

  /// `give_texts` sets the keys' texts. Then every key and their combinations are checked, the
  /// tables are read, and the method is chosen.
  static std::shared_ptr<const Settings> read(const Communicator& comm,
                                              const std::function<void(Parameters&)>& give_texts,
                                              Functions functions = {});
  /// Those of one step of a study.
  std::shared_ptr<const Settings> with(const Communicator& comm,
                                       const Assignments& assignments) const;

  /// Those of one operating case.
  std::shared_ptr<const Settings> of_case(const Communicator& comm, const CaseSpec& spec) const;

  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;
  ~Settings() = default;

  /// Whether a key whose path starts with one of these has another text, or uses a constant that
  /// has another value.
  bool differs(const Settings& other, const std::vector<std::string>& prefixes) const;
  bool has_other_matrices(const Settings& other) const;
  /// The values of the constants that the matrices depend on. Cases that have the same share them.
  std::vector<double> matrix_constants() const;
  Vocabulary vocabulary() const { return Vocabulary::of(output.names, problem); }
  const char* method_name() const {
    return task->own_method != nullptr ? task->own_method : method->name;
  }

  Parameters parameters;
  ProblemSettings problem;
  SolverSettings solver;
  ActuatorSettings actuators;
  RiskSettings risk;
  CaseSettings cases;
  MeasurementSettings measurement;
  AccuracySettings accuracy;
  ProgramFiles matrices;
  ApplicationSettings application;
  StudySettings study;
  CheckpointSettings checkpoint;
  OutputSettings output;
  const TaskInfo* task = nullptr;
  const Method* method = nullptr;
  /// From reading the tables.
  Remarks remarks;

 private:
  Settings();

  std::shared_ptr<const Settings> changed(const Communicator& comm, const Assignments& assignments,
                                          const std::string& place,
                                          const std::optional<std::string>& case_name) const;
  void complete(const Communicator& comm);
  // The steps of that, in their order
  void store_keys(const Communicator& comm);
  void find_task();
  void choose_defaults();
  void read_tables(const Communicator& comm);
  void complete_measurement();
  void choose_method();

  Functions functions_;
  std::string task_name_ = "pde";
};

}  // namespace spoc
