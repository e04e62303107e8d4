#pragma once

#include <filesystem>
#include <map>

#include "spoc/base/communicator.h"
#include "spoc/physics/tables/point_data.h"

namespace spoc {

/// Collective. The files that a .pvd lists, by time; any other file stands for itself at the time
/// 0.
std::map<double, std::filesystem::path> stored_field_files(const Communicator& comm,
                                                           const std::filesystem::path& path);

/// Collective. The field `name` of an earlier run, by time, from its .pvd, or one .vtu or .pvtu
/// file.
std::map<double, Interpolant> read_stored_field(const Communicator& comm,
                                                const std::filesystem::path& path,
                                                const std::string& name, int dimension);

}  // namespace spoc
