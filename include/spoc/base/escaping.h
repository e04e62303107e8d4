#pragma once

#include <map>
#include <string>

namespace spoc {

// These keep a user's text plain text in each format.
std::string csv_escaped(const std::string& text);
/// For a cell whose quotation marks are gone already.
std::string csv_unescaped(const std::string& cell);
std::string latex_escaped(const std::string& text);
std::string html_escaped(const std::string& text);
/// For JSON inside a script element
std::string escaped_for_script(const std::string& json);

std::string replaced(const std::string& text, const std::map<char, const char*>& replacements);

}  // namespace spoc
