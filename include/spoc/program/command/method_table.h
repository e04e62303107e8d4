#pragma once

#include <string>

namespace spoc {

/// Which method takes which problem, as a Markdown table.
std::string method_table();

}  // namespace spoc
