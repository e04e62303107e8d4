#pragma once

#include <optional>
#include <string>
#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc {

/// Collective. A singular Q that was written with few digits has slightly negative eigenvalues. If
/// that explains them, its diagonal is raised until they are gone, and a note says so.
std::optional<std::string> mend_rounded_curvature(const Communicator& comm,
                                                  ProgramEntries& program);

}  // namespace spoc
