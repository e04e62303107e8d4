#pragma once

#include <filesystem>
#include <string>

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/output/files/output_directory.h"

namespace spoc {

struct MatrixFile {
  GlobalIndex n_rows = 0;
  GlobalIndex n_columns = 0;
  /// This rank's share.
  Entries entries;
};

/// Collective. Reads a real, integer or pattern matrix in coordinate or array form, general or
/// symmetric. Every rank goes through the file and keeps its share. A fault is an InputError.
MatrixFile read_matrix_market(const Communicator& comm, const std::filesystem::path& path,
                              bool allows_infinity = false);

/// Collective. In coordinate form.
void write_matrix_market(OutputDirectory& directory, const std::string& name,
                         const MatrixFile& matrix);
/// Collective. As an array with one column.
void write_matrix_market(OutputDirectory& directory, const std::string& name, const Vector& vector);

}  // namespace spoc
