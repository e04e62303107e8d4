#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace spoc {

/// file(path) or file(path, column) in an expression. Either part may stand in quotation marks.
struct FileReference {
  std::string path;
  std::string column;
  /// The start of any message about it.
  std::string origin;
};

/// The text with each file(...) replaced by what `replacement` returns for it.
std::string replace_file_references(
    const std::string& text, const std::function<std::string(const FileReference&)>& replacement);

/// A path as the user wrote it, made absolute from `folder`.
std::string absolute_path(const std::string& text, const std::filesystem::path& folder);

/// The text with the path of each file(...) made absolute.
std::string with_absolute_references(const std::string& text, const std::filesystem::path& folder);

}  // namespace spoc
