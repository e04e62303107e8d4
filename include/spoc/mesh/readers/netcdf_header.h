#pragma once

#include <string>
#include <string_view>

namespace spoc {

/// netCDF believes the lengths in a classic file's header, and allocates them or crashes. This is
/// an InputError unless they all fit into the file. Files of other kinds pass.
void check_netcdf_header(std::string_view bytes, const std::string& name);

}  // namespace spoc
