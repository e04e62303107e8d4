#include "spoc/output/files/local_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {

std::string cannot_write(const std::filesystem::path& path) {
  const std::string reason = std::strerror(errno);
  return fmt::format("cannot write '{}': {}", printable(path.string()), reason);
}

void sync_folder(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Some file systems cannot sync a directory, and say so with EINVAL.
  const bool has_failed = descriptor < 0 || (fsync(descriptor) != 0 && errno != EINVAL);
  const std::string failure = has_failed ? cannot_write(path) : "";
  if (descriptor >= 0) close(descriptor);
  if (has_failed) throw RunError(failure);
}

LocalFile::LocalFile(const std::filesystem::path& path, std::filesystem::path shown_path)
    : shown_path_(std::move(shown_path)),
      descriptor_(open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOFOLLOW | O_CREAT | O_TRUNC, 0666)) {
  if (descriptor_ < 0) note_failure();
}

LocalFile::~LocalFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void LocalFile::note_failure() {
  if (failure_.empty()) failure_ = cannot_write(shown_path_);
}

void LocalFile::write_at(std::int64_t offset, std::string_view bytes) {
  size_ = std::max(size_, offset + static_cast<std::int64_t>(bytes.size()));
  while (!bytes.empty() && failure_.empty()) {
    const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno != EINTR) note_failure();
    if (written <= 0) continue;
    offset += written;
    bytes.remove_prefix(written);
  }
}

std::string LocalFile::close(bool is_durable) {
  if (descriptor_ >= 0) {
    if (is_durable && fsync(descriptor_) != 0) note_failure();
    if (::close(std::exchange(descriptor_, -1)) != 0) note_failure();
  }
  return failure_;
}

}  // namespace spoc
