#pragma once

#include <filesystem>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

using Paths = std::vector<std::filesystem::path>;

/// Collective. The files that hold a mesh or field: the pieces that a .pvtu lists, or all of those
/// that Gmsh's -part_split has written, or else the file itself. `kind` names it in an InputError.
Paths pieces_of(const Communicator& comm, const std::filesystem::path& path,
                const std::string& kind);

/// Collective. The other files that a mesh file leads to, as far as they can be read.
Paths files_behind_mesh(const Communicator& comm, const std::filesystem::path& path);

}  // namespace spoc
