#pragma once

#include "spoc/tasks/common/run.h"

namespace spoc {

/// Collective. Solves the task of the settings on a built model, with a row in the log for each
/// iteration. The record's history, seconds and memory are left to the caller.
Answer solve_task(const Settings& settings, const Model& model, Log& log,
                  const Observer& observer = {}, std::optional<WarmStart> start = std::nullopt);

/// Collective. What --check adds to building the model.
Remarks check_task(const Settings& settings, const Model& model);

}  // namespace spoc
