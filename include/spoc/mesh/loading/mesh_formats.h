#pragma once

#include <filesystem>

#include "spoc/mesh/readers/mesh_share.h"

namespace spoc {

/// On this rank alone: adds a file's content to the share. The format follows from the file's name
/// and content. Node sets become faces of cells of this dimension.
void read_mesh_file(const std::filesystem::path& path, int dimension, bool is_piece,
                    MeshShare& share);

/// On this rank alone. The files that an Abaqus file includes; none for any other.
std::vector<std::filesystem::path> included_files(const std::filesystem::path& path);

}  // namespace spoc
