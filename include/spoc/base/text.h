#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace spoc {

std::string trim(std::string_view text);

/// The trimmed parts between separators outside parentheses and quotation marks; none for a blank
/// text.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");

/// "a, b, c and 4 more", fit for a message.
std::string first_few(const std::vector<std::string>& parts, std::size_t most = 12);

bool starts_with_any(std::string_view text, const std::vector<std::string>& prefixes);

/// Whether a formula has this name in it, as a whole word.
bool mentions(std::string_view text, std::string_view name);

/// Without the quotation marks around it, if it has any.
std::string unquoted(std::string_view text);

/// Lower case with single spaces: the form in which names are compared.
std::string folded(std::string_view text);

/// The value if the whole text is one number with a decimal point, in any locale.
std::optional<double> parse_number(std::string_view text);

/// The number of single-character edits that turn one text into the other.
std::size_t edit_distance(std::string_view from, std::string_view to);

/// A user's text made fit for a one-line message: no control characters, limited length.
std::string printable(std::string_view text);

}  // namespace spoc
