#pragma once

#include <string_view>

namespace spoc {

// The build embeds these files; see cmake/page_files.cmake.
extern const std::string_view page_style;
extern const std::string_view page_scripts;
/// three.js with its controls and its renderer for browsers without WebGL; empty if the build did
/// not find it.
extern const std::string_view three_js;

}  // namespace spoc
