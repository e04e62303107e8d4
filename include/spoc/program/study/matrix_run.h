#pragma once

#include "spoc/program/study/run_context.h"

namespace spoc {

/// Collective. Reads and checks a problem that has no mesh, and prints its sizes.
void check_matrix_problem(const RunContext& context);

/// Collective. Solves it, and writes solution.mtx beside the usual files.
StudyResult run_matrix_problem(const RunContext& context, OutputDirectory& directory, bool resumes);

}  // namespace spoc
