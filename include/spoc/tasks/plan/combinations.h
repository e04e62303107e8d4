#pragma once

#include <string>

namespace spoc {

struct Settings;

/// An InputError for the first two things that are asked for and do not go together. It needs the
/// keys alone.
void check_combinations(const Settings& settings);

/// The same table in Markdown, for the manual.
std::string combination_table();

}  // namespace spoc
