#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/config/expression.h"
#include "spoc/base/remarks.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. The field for file(path) or file(path, column) in an expression: a table, a curve of
/// the state, or a field of an earlier run. Between the times of a series it is linear. A place or
/// time that the data do not cover is an InputError of the rank that asks for it. `problem` must
/// outlive the field.
Field load_data_file(const Communicator& comm, const FileReference& file,
                     const ProblemSettings& problem, Remarks& remarks);

}  // namespace spoc
