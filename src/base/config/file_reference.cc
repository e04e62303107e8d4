#include "spoc/base/config/file_reference.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/text.h"

namespace spoc {
namespace {

/// The position of the bracket that closes the one at `open`.
std::size_t closing_bracket(const std::string& text, std::size_t open) {
  int depth = 0;
  bool is_quoted = false;
  for (std::size_t i = open; i < text.size(); ++i) {
    if (text[i] == '"') is_quoted = !is_quoted;
    if (!is_quoted && text[i] == '(') ++depth;
    if (!is_quoted && text[i] == ')' && --depth == 0) return i;
  }
  return std::string::npos;
}

}  // namespace

std::string replace_file_references(
    const std::string& text, const std::function<std::string(const FileReference&)>& replacement) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool starts_word =
        i == 0 ||
        (std::isalnum(static_cast<unsigned char>(text[i - 1])) == 0 && text[i - 1] != '_');
    const std::size_t open = starts_word && folded(text.substr(i, 4)) == "file"
                                 ? text.find_first_not_of(' ', i + 4)
                                 : std::string::npos;
    const std::size_t close = open != std::string::npos && text[open] == '('
                                  ? closing_bracket(text, open)
                                  : std::string::npos;
    const std::vector<std::string> parts =
        split(close == std::string::npos ? "" : text.substr(open + 1, close - open - 1), ',');
    if (parts.empty() || parts.size() > 2) {
      result += text[i];
      continue;
    }
    result += replacement({unquoted(parts[0]), parts.size() == 2 ? unquoted(parts[1]) : "", ""});
    i = close;
  }
  return result;
}

std::string absolute_path(const std::string& text, const std::filesystem::path& folder) {
  std::string path = unquoted(text);
  std::replace(path.begin(), path.end(), '\\', '/');
  return path.empty() ? path : std::filesystem::absolute(folder / path).string();
}

std::string with_absolute_references(const std::string& text, const std::filesystem::path& folder) {
  return replace_file_references(text, [&](const FileReference& file) {
    const std::string path = absolute_path(file.path, folder);
    return file.column.empty() ? fmt::format(R"(file("{}"))", path)
                               : fmt::format(R"(file("{}", "{}"))", path, file.column);
  });
}

}  // namespace spoc
