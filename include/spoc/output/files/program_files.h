#pragma once

#include <array>

#include "spoc/base/config/parameters.h"
#include "spoc/optimization/quadratic/quadratic_program.h"
#include "spoc/output/files/matrix_market.h"

namespace spoc {

/// The keys of the subsection Matrices. All members but `declare` are collective.
struct ProgramFiles {
  std::array<std::filesystem::path, 9> paths;
  double constant = 0;

  void declare(Parameters& parameters);
  ProgramEntries read(const Communicator& comm, const Parameters& parameters) const;

  /// Whether `write` may write a file of this name.
  static bool is_export_name(const std::string& name);
  /// Writes the files, and matrices.prm, which names them.
  static void write(OutputDirectory& directory, const ProgramEntries& program);
};

}  // namespace spoc
