#pragma once

namespace spoc::app {

/// The spoc command; returns its exit status. Needs a Runtime.
int run_program(int argc, const char* const* argv);

}  // namespace spoc::app
