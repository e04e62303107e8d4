#pragma once

namespace spoc {

/// The spoc command; returns its exit status. Needs a Runtime.
int run_command(int argc, const char* const* argv);

}  // namespace spoc
