#pragma once

#include <filesystem>

#include "spoc/mesh/readers/mesh_share.h"

namespace spoc {

/// Adds a file's content to the share while it reads, and never holds the whole. A file with one of
/// several partitions is an InputError, unless it is read as a piece.
void read_gmsh(const std::filesystem::path& path, bool is_piece, MeshShare& share);

struct GmshPartitions {
  /// 0 in format 2, which does not tell
  std::size_t count = 0;
  /// Those whose cells the file has
  std::set<int> present;
};

GmshPartitions read_gmsh_partitions(const std::filesystem::path& path);

}  // namespace spoc
