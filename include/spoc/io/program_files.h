#pragma once

#include <array>

#include "spoc/base/parameters.h"
#include "spoc/io/matrix_market.h"
#include "spoc/optim/quadratic_program.h"

namespace spoc::io {

/// The keys of the subsection Matrices. All members but `declare` are collective.
struct ProgramFiles {
  std::array<std::filesystem::path, 9> paths;
  double constant = 0;

  void declare(Parameters& parameters);
  optim::ProgramEntries read(const Communicator& comm, const Parameters& parameters) const;

  /// Writes the files, and matrices.prm, which names them.
  static void write(const OutputDirectory& directory, const optim::ProgramEntries& program);
};

}  // namespace spoc::io
