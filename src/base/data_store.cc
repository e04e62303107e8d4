#include "spoc/base/data_store.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr std::size_t most_held_bytes = 2 << 20;
constexpr std::size_t page_bytes = 1 << 12;
constexpr std::size_t most_pages = 1 << 11;
constexpr std::int64_t message_bytes = 1 << 20;

std::string temporary_folder() {
  const char* const given = std::getenv("TMPDIR");
  return given != nullptr && *given != 0 ? given : "/tmp";
}

[[noreturn]] void reject_folder() {
  const std::string reason = std::strerror(errno);
  throw InputError(
      fmt::format("cannot keep the data in the temporary folder '{}': {}; set TMPDIR to another",
                  printable(temporary_folder()), reason));
}

}  // namespace

DataStore::~DataStore() {
  if (descriptor_ >= 0) close(descriptor_);
}

// The file loses its name once all have opened it, so it vanishes however the run ends.
void DataStore::open_file() {
  const SplitCommunicator host(comm_);
  writes_file_ = host.comm().is_root();
  std::string path = temporary_folder() + "/spoc-data-XXXXXX";
  comm_.agree_on<InputError>([&] {
    host.comm().agree_on<InputError>([&] {
      if (writes_file_ && (descriptor_ = mkostemp(path.data(), O_CLOEXEC)) < 0) reject_folder();
    });
    path = host.comm().broadcast(path);
    if (!writes_file_) descriptor_ = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    const int error = errno;
    MPI_Barrier(host.comm().handle());
    if (writes_file_) unlink(path.c_str());
    errno = error;
    if (descriptor_ < 0) reject_folder();
    write(std::exchange(held_, {}), 0);
  });
}

void DataStore::write(std::string_view bytes, std::size_t offset) const {
  while (writes_file_ && !bytes.empty()) {
    const ssize_t written =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno != EINTR) reject_folder();
    if (written <= 0) continue;
    offset += written;
    bytes.remove_prefix(written);
  }
}

void DataStore::append(std::string_view part) {
  const std::vector<std::int64_t> starts = comm_.offsets(static_cast<std::int64_t>(part.size()));
  if (descriptor_ < 0 && comm_.size() > 1 && size_ + starts.back() > most_held_bytes) open_file();
  std::string failure;
  for (int rank = 0; rank < comm_.size(); ++rank)
    for (std::int64_t done = 0; done < starts[rank + 1] - starts[rank]; done += message_bytes) {
      const std::string bytes = comm_.broadcast(
          std::string(rank == comm_.rank() ? part.substr(done, message_bytes) : ""), rank);
      try {
        if (descriptor_ < 0) held_ += bytes;
        write(bytes, size_ + starts[rank] + done);
      } catch (const InputError& error) {
        failure = error.what();
      }
    }
  // This also lets no rank read before its host has all.
  failure = comm_.first_non_empty(failure);
  if (!failure.empty()) throw InputError(failure);
  forget_pages();
  size_ += starts.back();
  if (descriptor_ >= 0) pages_.resize(size_ / page_bytes + 1);
}

void DataStore::forget_pages() const {
  for (const std::size_t index : loaded_) pages_[index].reset();
  loaded_.clear();
}

const std::string& DataStore::page(std::size_t index) const {
  if (pages_[index] != nullptr) return *pages_[index];
  // Work moves through the mesh, so old pages are seldom wanted again.
  if (loaded_.size() == most_pages) forget_pages();
  loaded_.push_back(index);
  const std::size_t start = index * page_bytes;
  auto bytes = std::make_unique<std::string>(std::min(page_bytes, size_ - start), '\0');
  if (pread(descriptor_, bytes->data(), bytes->size(), static_cast<off_t>(start)) !=
      static_cast<ssize_t>(bytes->size()))
    throw std::runtime_error("cannot read a temporary file in " + printable(temporary_folder()));
  return *(pages_[index] = std::move(bytes));
}

void DataStore::read(std::size_t offset, std::size_t n_bytes, char* target) const {
  if (descriptor_ < 0) {
    held_.copy(target, n_bytes, offset);
    return;
  }
  for (std::size_t done = 0; done < n_bytes;)
    done += page((offset + done) / page_bytes)
                .copy(target + done, n_bytes - done, (offset + done) % page_bytes);
}

}  // namespace spoc
