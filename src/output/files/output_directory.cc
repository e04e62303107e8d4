#include "spoc/output/files/output_directory.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/bytes.h"
#include "spoc/base/text.h"
#include "spoc/output/files/piece_folders.h"

namespace spoc {

namespace {

/// Rank 0 holds this much of another rank's part at a time.
constexpr std::size_t chunk_bytes = 1 << 24;
constexpr int chunk_tag = 7302;

}  // namespace

OutputDirectory::OutputDirectory(const Communicator& comm, std::filesystem::path path,
                                 std::string origin, std::vector<std::filesystem::path> inputs,
                                 Form form)
    : comm_(comm),
      path_(std::move(path)),
      origin_(std::move(origin)),
      inputs_(std::move(inputs)),
      form_(form) {
  comm_.agree_on<InputError>([&] {
    if (!comm_.is_root()) return;
    const auto fail = [&](const std::string& reason) {
      if (descriptor_ >= 0) close(descriptor_);
      throw InputError(fmt::format("{}: cannot write to the output directory '{}': {}", origin_,
                                   printable(path_.string()), reason));
    };
    std::error_code error;
    create_directories(path_, error);
    if (error) fail(error.message());
    // The kernel drops this lock when the process ends, however it ends. Some cluster file systems
    // have no locks, and then the run goes without.
    descriptor_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor_ < 0) fail(std::strerror(errno));
    if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
      fail("another run is writing to it");
    std::string probe = path_ / ".spoc-probe-XXXXXX";
    const int probed = mkstemp(probe.data());
    if (probed < 0) fail(std::strerror(errno));
    close(probed);
    unlink(probe.c_str());
    own_files_.emplace(path_);
    // A run that was killed leaves its staged files.
    for (const auto& entry : std::filesystem::directory_iterator(path_, error))
      if (starts_with_any(entry.path().filename().string(), {staged_prefix_}))
        unlink(entry.path().c_str());
  });
  if (!takes_pieces() || is_shared()) return;
  if (descriptor_ >= 0) close(descriptor_);
  throw InputError(fmt::format(
      "{}: not all ranks can write to the output directory '{}', as Output/Parallel needs; choose "
      "one on a shared file system",
      origin_, printable(path_.string())));
}

OutputDirectory::OutputDirectory(const OutputDirectory& whole, const Communicator& group,
                                 int group_number)
    : comm_(group),
      path_(whole.path_),
      origin_(whole.origin_),
      inputs_(whole.inputs_),
      form_(whole.form_),
      staged_prefix_(fmt::format("{}{}-", whole.staged_prefix_, group_number)) {
  if (comm_.is_root()) own_files_.emplace(path_);
}

OutputDirectory::~OutputDirectory() {
  for (const std::string& name : staged_) unlink(staged_path(name).c_str());
  if (descriptor_ < 0) return;
  if (has_written_) remove_unlisted_pieces("");
  close(descriptor_);
}

std::filesystem::path OutputDirectory::staged_path(const std::string& name) const {
  return path_ / (staged_prefix_ + name);
}

bool OutputDirectory::is_shared() const {
  std::string probe = path_ / ".spoc-probe-XXXXXX";
  if (comm_.is_root()) close(mkstemp(probe.data()));
  probe = comm_.broadcast(probe);
  const bool is_hidden = comm_.any(access(probe.c_str(), W_OK) != 0);
  if (comm_.is_root()) unlink(probe.c_str());
  return !is_hidden;
}

bool OutputDirectory::are_inputs_shared() const {
  // By input: whether any rank can read it, and whether any cannot. A pipe serves only one reader.
  std::vector<double> seen;
  bool has_pipe = false;
  for (const std::filesystem::path& input : inputs_) {
    std::error_code ignored;
    const bool is_readable = access(input.c_str(), R_OK) == 0;
    has_pipe = has_pipe || (is_readable && !is_regular_file(input, ignored));
    seen.insert(seen.end(), {is_readable ? 1.0 : 0, is_readable ? 0 : 1.0});
  }
  comm_.max_in_place(seen.data(), seen.size());
  bool is_shared = !comm_.any(has_pipe);
  for (std::size_t k = 0; k < seen.size(); k += 2) is_shared = is_shared && seen[k] != seen[k + 1];
  return is_shared;
}

std::string OutputDirectory::make_piece_folder(const std::string& stem) {
  has_written_ = true;
  std::string name;
  comm_.agree_on<RunError>([&] {
    if (comm_.is_root()) name = spoc::make_piece_folder(path_, stem);
  });
  return comm_.broadcast(name);
}

void OutputDirectory::remove_unlisted_pieces(const std::string& start) const {
  if (comm_.is_root()) spoc::remove_unlisted_pieces(path_, start, inputs_);
}

void OutputDirectory::take_staged(OutputDirectory& of_group, bool is_wanted) {
  ByteWriter names;
  comm_.agree_on<RunError>([&] {
    for (const std::string& name : of_group.staged_) {
      if (!is_wanted)
        unlink(of_group.staged_path(name).c_str());
      else if (rename(of_group.staged_path(name).c_str(), staged_path(name).c_str()) == 0)
        names.text(name);
      else
        throw RunError(cannot_write(path_ / name));
    }
    of_group.staged_.clear();
  });
  const std::string all = all_gather(comm_, names.bytes);
  for (ByteReader in(all); comm_.is_root() && !in.is_at_end();) staged_.emplace_back(in.text());
}

bool OutputDirectory::is_input(const std::string& name) const {
  std::error_code ignored;
  return std::any_of(inputs_.begin(), inputs_.end(), [&](const std::filesystem::path& input) {
    return equivalent(input, path_ / name, ignored);
  });
}

bool OutputDirectory::is_own_input(const std::string& name) const {
  return comm_.any(comm_.is_root() && is_input(name) && own_files_->contains(name));
}

std::map<std::string, std::string> OutputDirectory::matrix_digests() const {
  if (!own_files_) return {};
  OwnFiles with_staged = *own_files_;
  for (const std::string& name : staged_) with_staged.add(name, staged_path(name));
  return with_staged.matrix_digests();
}

std::string OutputDirectory::objection_to(const std::string& name) const {
  std::error_code ignored;
  if (!exists(symlink_status(path_ / name, ignored))) return "";
  const bool is_read = is_input(name);
  if (!is_read && own_files_->contains(name)) return "";
  return fmt::format(
      "the run would overwrite '{}', {}; choose another output directory, or move that file",
      printable((path_ / name).string()), is_read ? "which it reads" : "which spoc did not write");
}

void OutputDirectory::check_names(const std::function<bool(const std::string&)>& will_write) const {
  comm_.agree_on<InputError>([&] {
    if (!comm_.is_root()) return;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(path_, ignored)) {
      const std::string name = entry.path().filename();
      if (const std::string objection = will_write(name) ? objection_to(name) : "";
          !objection.empty())
        throw InputError(origin_ + ": " + objection);
    }
  });
}

void OutputDirectory::write(const std::string& name, const std::string& text) {
  OutputFile file(*this, name);
  file.append(comm_.is_root() ? text : std::string_view());
  file.stage();
}

void OutputDirectory::rename_staged(const std::string& name) const {
  if (rename(staged_path(name).c_str(), (path_ / name).c_str()) != 0)
    throw RunError(cannot_write(path_ / name));
}

void OutputDirectory::publish() {
  has_written_ = true;
  comm_.agree_on<RunError>([&] {
    if (staged_.empty()) return;
    // A file may have appeared since the names were checked.
    for (const std::string& name : staged_)
      if (const std::string objection = objection_to(name); !objection.empty())
        throw RunError(objection);
    if (const std::filesystem::path last = path_ / staged_.back();
        unlink(last.c_str()) != 0 && errno != ENOENT)
      throw RunError(cannot_write(last));
    for (const std::string& name : staged_) {
      rename_staged(name);
      own_files_->add(name, path_ / name);
    }
    staged_.clear();
  });
}

OutputFile::OutputFile(OutputDirectory& directory, std::string name)
    : directory_(directory), name_(std::move(name)) {
  if (directory_.comm().is_root())
    file_.emplace(directory_.staged_path(name_), directory_.path() / name_);
}

OutputFile::~OutputFile() {
  if (!is_finished_ && file_) unlink(directory_.staged_path(name_).c_str());
}

void OutputFile::append(std::string_view part) {
  const Communicator& comm = directory_.comm();
  const std::vector<std::int64_t> offsets = comm.offsets(static_cast<std::int64_t>(part.size()));
  if (!file_) {
    // A synchronous send waits for its turn, so the parts do not pile up on rank 0.
    for (std::size_t start = 0; start < part.size(); start += chunk_bytes)
      MPI_Ssend(part.data() + start, static_cast<int>(std::min(chunk_bytes, part.size() - start)),
                MPI_CHAR, 0, chunk_tag, comm.handle());
    return;
  }
  file_->append(part);
  std::string chunk;
  for (int rank = 1; rank < comm.size(); ++rank)
    for (std::int64_t start = offsets[rank]; start < offsets[rank + 1]; start += chunk_bytes) {
      chunk.resize(std::min<std::size_t>(chunk_bytes, offsets[rank + 1] - start));
      MPI_Recv(chunk.data(), static_cast<int>(chunk.size()), MPI_CHAR, rank, chunk_tag,
               comm.handle(), MPI_STATUS_IGNORE);
      file_->append(chunk);
    }
}

void OutputFile::rewrite_start(std::string_view bytes) {
  if (file_) file_->write_at(0, bytes);
}

void OutputFile::close_file(bool is_durable) {
  const std::string failure =
      directory_.comm().first_non_empty(file_ ? file_->close(is_durable) : "");
  if (!failure.empty()) throw RunError(failure);
}

void OutputFile::stage() {
  close_file(false);
  if (directory_.comm().is_root()) directory_.staged_.push_back(name_);
  is_finished_ = true;
}

void OutputFile::publish_durably() {
  close_file(true);
  directory_.comm().agree_on<RunError>([&] {
    if (!directory_.comm().is_root()) return;
    if (const std::string objection = directory_.objection_to(name_); !objection.empty())
      throw RunError(objection);
    directory_.rename_staged(name_);
    sync_folder(directory_.path());
  });
  is_finished_ = true;
}

}  // namespace spoc
