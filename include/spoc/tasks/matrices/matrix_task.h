#pragma once

#include "spoc/tasks/common/requests.h"

namespace spoc {

/// Collective. A program that is given as matrices, or an application.
MatrixResult solve_matrices(const MatrixRequest& request);

}  // namespace spoc
