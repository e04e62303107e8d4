#pragma once

#include <filesystem>
#include <string>

#include "spoc/base/communicator.h"
#include "spoc/base/config/parameters.h"

namespace spoc {

/// Collective. Reads a file in deal.II's format, and those that it includes, into the table.
void read_parameter_file(const Communicator& comm, const std::filesystem::path& path,
                         Parameters& parameters);

/// Applies "Subsection/Key=value" from the command line.
void apply_assignment(const std::string& assignment, Parameters& parameters);

/// The first line of a resolved listing.
constexpr const char* resolved_header = "# The resolved parameters of a spoc run.";

enum class Listing : std::uint8_t {
  /// Every key with its meaning.
  documented,
  /// Keys that were left at their defaults are commented out, so reading it changes nothing else.
  resolved
};
std::string format_parameter_file(const Parameters& parameters, Listing listing);

}  // namespace spoc
