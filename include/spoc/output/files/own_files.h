#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace spoc {

/// The start of a file for LaTeX
constexpr const char* latex_signature = "% From spoc: ";

/// Tells the files that spoc wrote, in any version, from a user's files of the same names. Most
/// show it by their content. Matrix Market files cannot, so summary.json lists their digests.
class OwnFiles {
 public:
  /// Reads the directory's summary, on this rank alone.
  explicit OwnFiles(std::filesystem::path directory);

  bool contains(const std::string& name) const;
  /// `content` is a new file that is going to take this name.
  void add(const std::string& name, const std::filesystem::path& content);
  const std::map<std::string, std::string>& matrix_digests() const { return matrix_digests_; }

 private:
  void adopt_unlisted_matrices();

  std::filesystem::path directory_;
  std::map<std::string, std::string> matrix_digests_;
};

}  // namespace spoc
