#include "spoc/tasks/common/problem_kinds.h"

#include <algorithm>

#include "spoc/base/text.h"

namespace spoc {

bool ProblemKind::reads(const std::string& path) const {
  static const std::vector<std::string> common{"Constants",    "Problem",     "Solver/",
                                               "Study/",       "Checkpoint/", "Output/Directory",
                                               "Output/Timers"};
  return starts_with_any(path, common) || starts_with_any(path, keys);
}

const std::vector<ProblemKind>& problem_kinds() {
  static const std::vector<ProblemKind> table = [] {
    std::vector<ProblemKind> rows{placement_kind(),           risk_kind(),       control_kind(),
                                  actuator_simulation_kind(), simulation_kind(), potential_kind()};
    for (const ProblemKind& row : matrix_kinds()) rows.push_back(row);
    return rows;
  }();
  return table;
}

}  // namespace spoc
