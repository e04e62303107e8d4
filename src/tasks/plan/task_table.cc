#include "spoc/tasks/plan/task_table.h"

#include <algorithm>

#include "spoc/base/text.h"

namespace spoc {
namespace {

using Texts = std::vector<std::string>;

Texts on_mesh(const Texts& own) {
  Texts keys{"Mesh/",   "Equation/", "Material ", "Time/",      "Objective/", "Exact solution/",
             "Output/", "Case ",     "Cases/",    "Structure/", "Units/"};
  keys.insert(keys.end(), own.begin(), own.end());
  return keys;
}

/// Those of a task whose control is given
Texts simulated(const Texts& own) {
  Texts keys = on_mesh({"Control/Value", "Control/Region", "Control/Boundary", "Control/Kind",
                        "Control/Ambient", "Actuators/Candidates", "Actuators/Radius"});
  keys.insert(keys.end(), own.begin(), own.end());
  return keys;
}

TaskInfo without_mesh(const char* name, const Texts& keys, const Texts& methods) {
  TaskInfo task{TaskKind::matrices, name, {}, nullptr, methods};
  for (const std::string& key : keys)
    task.keys.push_back(key.back() == '/' ? key : "Application/" + key);
  return task;
}

}  // namespace

bool TaskInfo::reads(const std::string& path) const {
  static const Texts common{"Constants",       "Problem",       "Solver/",
                            "Study/",          "Checkpoint/",   "Output/Directory",
                            "Output/Parallel", "Output/Timers", "Output/Title"};
  return starts_with_any(path, common) || starts_with_any(path, keys);
}

const std::vector<TaskInfo>& plain_tasks() {
  static const Texts sparse{"active-set", "ssn-pmm"};
  static const Texts dense{"pal-newton"};
  static const std::vector<TaskInfo> tasks{
      {TaskKind::density, "pde", on_mesh({"Control/", "State/", "Risk/", "Accuracy/"})},
      {TaskKind::simulation, "simulation", simulated({}), "simulation"},
      {TaskKind::fit, "fit", simulated({"Fit/"}), "gauss-newton", {}, {"fitted.prm"}},
      {TaskKind::sensors,
       "sensors",
       simulated({"Fit/Constants", "Sensors/"}),
       "placement",
       {},
       {"sensors.csv"}},
      {TaskKind::reduction,
       "reduction",
       simulated({"Reduction/"}),
       "balanced truncation",
       {},
       {"reduced.mat", "reduced-A.mtx", "reduced-B.mtx", "reduced-C.mtx", "reduced-D.mtx",
        "reduced-offset.mtx", "reduced-u0.mtx", "reduced-x0.mtx"}},
      {TaskKind::potential, "potential", on_mesh({"Control/", "State/", "Identification/"})},
      without_mesh("matrices", {"Matrices/"}, sparse),
      without_mesh("cvar-portfolio", {"Data", "Level", "Least return", "Largest holding"}, sparse),
      without_mesh("masd-portfolio", {"Data", "Least return", "Largest holding"}, sparse),
      without_mesh("quantile-regression", {"Data", "Level", "L1 weight", "L2 weight"}, sparse),
      without_mesh("svm", {"Data", "L1 weight", "L2 weight"}, sparse),
      without_mesh(
          "lasso",
          {"Data", "Random samples", "Random features", "Weights", "L1 weight", "L2 weight"},
          dense),
      without_mesh("mpc",
                   {"State matrix", "Input matrix", "Initial state", "Horizon", "State weight",
                    "Final state weight", "Input weight", "Weights", "L1 weight", "L2 weight"},
                   dense),
      without_mesh("swift-hohenberg", {"Modes", "Growth rate", "L1 weight"}, dense)};
  return tasks;
}

const TaskInfo& choose_task(const std::string& name, bool has_actuators, bool has_risk_measure,
                            bool is_joint) {
  static const TaskInfo joint{TaskKind::joint_density,
                              "pde",
                              on_mesh({"Control/", "State/", "Risk/", "Accuracy/"}),
                              nullptr,
                              {"interior-point"}};
  static const TaskInfo risk{TaskKind::risk, "pde",
                             on_mesh({"Control/", "State/", "Risk/", "Accuracy/"})};
  static const TaskInfo actuators{
      TaskKind::actuators,
      "pde",
      on_mesh({"Control/", "State/", "Risk/", "Accuracy/", "Actuators/"}),
      "placement",
      {},
      {"actuators.csv", "actuators.vtu"}};

  const TaskInfo& plain = *std::find_if(plain_tasks().begin(), plain_tasks().end(),
                                        [&](const TaskInfo& task) { return task.name == name; });
  if (plain.kind != TaskKind::density) return plain;
  return has_actuators ? actuators : has_risk_measure ? risk : is_joint ? joint : plain;
}

}  // namespace spoc
