#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"

namespace spoc {

struct StateSpaceModel {
  std::vector<std::pair<std::string, DenseMatrix>> matrices;
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
};

/// Collective. Names and contents: a Matrix Market file for each matrix, and reduced.mat with all.
/// Without the library for that one, there is a warning in its place.
std::vector<std::pair<std::string, std::string>> format_state_space(const StateSpaceModel& model,
                                                                    const Communicator& comm,
                                                                    Remarks& remarks);

/// How reduced.mat starts
inline constexpr const char* mat_file_header = "MATLAB 5.0 MAT-file, written by spoc";

}  // namespace spoc
