#include "spoc/output/files/piece_folders.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <optional>
#include <regex>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/output/files/local_file.h"

namespace spoc {
namespace {

namespace fs = std::filesystem;

/// It tells spoc's folders from a user's of the same name.
constexpr const char* mark_name = ".spoc-pieces";

std::vector<fs::path> entries_of(const fs::path& folder) {
  std::error_code ignored;
  return {fs::directory_iterator(folder, ignored), fs::directory_iterator()};
}

/// The starts of all files that may list pieces
std::string lists_among(const std::vector<fs::path>& entries) {
  std::string texts;
  for (const fs::path& path : entries) {
    std::error_code ignored;
    if ((path.extension() != ".pvtu" && path.extension() != ".spoc") ||
        !is_regular_file(path, ignored))
      continue;
    std::string text(1 << 13, '\0');
    std::ifstream in(path, std::ios::binary);
    texts +=
        text.substr(0, in.read(text.data(), static_cast<std::streamsize>(text.size())).gcount());
  }
  return texts;
}

/// Files that spoc has not written stay, and the folder with them.
void remove_pieces(const fs::path& folder) {
  static const std::regex piece(R"([a-z]+(-\d+)*-piece-\d+\.(vtu|spoc))");
  std::error_code ignored;
  for (const fs::path& path : entries_of(folder))
    if (std::regex_match(path.filename().string(), piece)) remove(path, ignored);
  remove(folder / mark_name, ignored);
  remove(folder, ignored);
}

std::vector<fs::path> unlisted_folders(const fs::path& directory, const std::string& start,
                                       const std::vector<fs::path>& inputs) {
  const std::vector<fs::path> entries = entries_of(directory);
  std::optional<std::string> lists;
  std::vector<fs::path> unlisted;
  for (const fs::path& folder : entries) {
    const std::string name = folder.filename();
    std::error_code ignored;
    if (!starts_with_any(name, {start}) || !is_piece_folder_name(name) ||
        is_symlink(folder, ignored) || !exists(folder / mark_name, ignored))
      continue;
    if (!lists) lists = lists_among(entries);
    const auto lies_in_it = [&](const fs::path& input) {
      return equivalent(input.parent_path(), folder, ignored);
    };
    if (lists->find('"' + name + '/') == std::string::npos &&
        std::none_of(inputs.begin(), inputs.end(), lies_in_it))
      unlisted.push_back(folder);
  }
  return unlisted;
}

}  // namespace

std::string make_piece_folder(const fs::path& directory, const std::string& stem) {
  for (int number = 1;; ++number) {
    std::string name = fmt::format("{}-pieces-{}", stem, number);
    if (mkdir((directory / name).c_str(), 0777) != 0) {
      if (errno == EEXIST) continue;
      throw RunError(cannot_write(directory / name));
    }
    const std::string failure =
        LocalFile(directory / name / mark_name, directory / name).close(false);
    if (!failure.empty()) throw RunError(failure);
    return name;
  }
}

bool is_piece_folder_name(const std::string& name) {
  static const std::regex form(R"([a-z]+(-\d+)?-pieces-\d+)");
  return std::regex_match(name, form);
}

std::string piece_name(const std::string& folder, const fs::path& file, int rank) {
  return fmt::format("{}/{}-piece-{}{}", folder, file.stem().string(), rank,
                     file.extension().string());
}

void remove_unlisted_pieces(const fs::path& directory, const std::string& start,
                            const std::vector<fs::path>& inputs) noexcept {
  try {
    for (const fs::path& folder : unlisted_folders(directory, start, inputs)) remove_pieces(folder);
  } catch (...) {
    // They only take room, and the next run tries again.
  }
}

}  // namespace spoc
