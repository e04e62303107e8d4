#pragma once

#include "spoc/app/model.h"
#include "spoc/base/log.h"
#include "spoc/io/run_record.h"
#include "spoc/optim/risk.h"

namespace spoc::app {

struct Run {
  optim::Result result;
  /// Empty unless the solution was polished.
  optim::Iterate polished;
  /// Those of a risk measure.
  std::vector<optim::LinearQuantity> quantities;
  io::RunRecord record;
};

/// Collective. Solves a built model, with a row in the log for each iteration. The record's
/// history, seconds and memory are left to the caller.
Run solve_model(const Settings& settings, const Model& model, Log& log,
                const optim::Observer& observer = {},
                std::optional<optim::WarmStart> start = std::nullopt);

}  // namespace spoc::app
