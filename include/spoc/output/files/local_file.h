#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace spoc {

/// A new file that one rank writes. It keeps its first failure for the end, when all ranks can
/// learn of it together.
class LocalFile {
 public:
  /// Messages call it `shown_path`.
  LocalFile(const std::filesystem::path& path, std::filesystem::path shown_path);
  ~LocalFile();
  LocalFile(const LocalFile&) = delete;
  LocalFile& operator=(const LocalFile&) = delete;

  void write_at(std::int64_t offset, std::string_view bytes);
  void append(std::string_view bytes) { write_at(size_, bytes); }
  /// Returns the message of the failure, if any. A durable file has then reached the disk.
  std::string close(bool is_durable);

 private:
  void note_failure();

  std::filesystem::path shown_path_;
  int descriptor_;
  std::int64_t size_ = 0;
  std::string failure_;
};

/// The message for the failure that errno tells
std::string cannot_write(const std::filesystem::path& path);

/// Lets the names in a folder reach the disk; a RunError on this rank if that fails.
void sync_folder(const std::filesystem::path& path);

}  // namespace spoc
