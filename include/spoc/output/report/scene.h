#pragma once

#include "spoc/output/files/vtu_writer.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

/// Collective. On rank 0, the JSON from which the report's scripts draw a 2D or 3D solution at
/// these steps: a mesh of bounded size, the fields as a byte per point, and the marks.
std::string make_scene(const SolvedProblem& solved, const Findings& findings,
                       const Courses& courses, const std::vector<NamedField>& fields,
                       const std::vector<int>& steps);

}  // namespace spoc
