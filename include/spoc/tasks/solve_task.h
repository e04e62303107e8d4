#pragma once

#include "spoc/tasks/common/task_result.h"

namespace spoc {

/// Collective. Solves the task of the settings on a built discretization, with a row in the log for
/// each iteration. The record's history, seconds and memory are left to the caller.
TaskResult solve_task(const Settings& settings, const Discretization& discretization, Log& log,
                      const Observer& observer = {}, std::optional<WarmStart> start = std::nullopt,
                      SearchMemory* memory = nullptr);

/// Collective. What --check adds to building the discretization.
Remarks check_task(const Settings& settings, const Discretization& discretization);

}  // namespace spoc
