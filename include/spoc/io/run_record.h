#pragma once

#include <map>
#include <string>
#include <vector>

#include "spoc/optim/result.h"

namespace spoc::io {

/// What summary.json says about one solve.
struct RunRecord {
  optim::Status status = optim::Status::not_converged;
  std::string method;
  int ranks = 1;
  linalg::GlobalIndex nodes = 0;
  int time_steps = 0;
  optim::Figures figures;
  optim::IterationCounts counts;
  int check_cycles = 0;
  /// L2 errors by field name, where an exact solution is known.
  std::map<std::string, double> errors;

  /// Of the second solve, if the solution was polished.
  std::optional<optim::Figures> polished;

  struct Seconds {
    double mesh = 0;
    double assembly = 0;
    double solve = 0;
    double output = 0;
    double total = 0;
  } seconds;
  /// The largest over the ranks.
  double peak_memory_mb = 0;
  /// During the solve; the largest over the ranks.
  Traffic traffic;
};

const char* name_of(optim::Status status);

std::string format_summary(const RunRecord& record);

struct HistoryRow {
  optim::IterationRecord iteration;
  double seconds = 0;
};
/// The finest mesh's rows as CSV.
std::string format_history(const std::vector<HistoryRow>& rows);

}  // namespace spoc::io
