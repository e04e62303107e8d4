#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace spoc {

/// Something that a user can ask for. Each has a room beside this one, in which it is solved.
enum class TaskKind : std::uint8_t {
  density,
  /// A density with cases, a peak, an ignored part of the error, a period, a rate limit or an
  /// observed shape
  joint_density,
  risk,
  actuators,
  simulation,
  fit,
  sensors,
  reduction,
  potential,
  matrices
};

/// What is known of a task before it is solved.
struct TaskInfo {
  TaskKind kind;
  /// The value of the key Problem
  const char* name;
  /// The starts of the paths of the keys that it reads, besides those that all tasks read.
  std::vector<std::string> keys;
  /// The name of its solver, if that is none of the methods.
  const char* own_method = nullptr;
  /// The methods that take it, with that of `auto` first. If there are none, its features decide.
  std::vector<std::string> methods = {};
  /// The names of the files that it alone writes.
  std::vector<std::string> files = {};

  bool has_mesh() const { return kind != TaskKind::matrices; }
  bool is_about_measurement() const {
    return kind == TaskKind::fit || kind == TaskKind::sensors || kind == TaskKind::reduction;
  }
  /// Whether the control is given
  bool is_simulation() const { return kind == TaskKind::simulation || is_about_measurement(); }
  /// Such a task needs the finest mesh alone, and no method.
  bool uses_forward_model() const { return is_simulation() || kind == TaskKind::actuators; }
  bool reads(const std::string& path) const;
};

/// One for each value of the key Problem.
const std::vector<TaskInfo>& plain_tasks();

/// The task of that name, or the one that actuators, a risk measure or a joint density make of it.
const TaskInfo& choose_task(const std::string& name, bool has_actuators, bool has_risk_measure,
                            bool is_joint);

}  // namespace spoc
