#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "spoc/base/communicator.h"
#include "spoc/output/files/local_file.h"
#include "spoc/output/files/own_files.h"

namespace spoc {

/// A directory that one run at a time writes to. Files are first staged under other names, and
/// appear together when all are whole. None replaces an input of the run, or a file that spoc did
/// not write. Members are collective.
class OutputDirectory {
 public:
  /// Whether rank 0 writes fields and checkpoints, or each rank its piece of them
  enum class Form : std::uint8_t { single_files, pieces };

  /// Creates and locks it; an InputError that starts with `origin` if that fails.
  OutputDirectory(const Communicator& comm, std::filesystem::path path, std::string origin,
                  std::vector<std::filesystem::path> inputs = {}, Form form = Form::single_files);
  /// The same directory for one of several groups of its ranks, which stage files side by side.
  OutputDirectory(const OutputDirectory& whole, const Communicator& group, int group_number);
  /// Removes what was staged and not published, and the pieces that the run has made needless.
  ~OutputDirectory();
  OutputDirectory(const OutputDirectory&) = delete;
  OutputDirectory& operator=(const OutputDirectory&) = delete;

  const std::filesystem::path& path() const { return path_; }
  const Communicator& comm() const { return comm_; }
  bool takes_pieces() const { return form_ == Form::pieces; }
  /// Whether the run reads this file, and spoc wrote it.
  bool is_own_input(const std::string& name) const;
  /// On rank 0, for summary.json.
  std::map<std::string, std::string> matrix_digests() const;

  /// Whether all ranks see the directory, and can write to it.
  bool is_shared() const;
  /// The same for reading the run's inputs
  bool are_inputs_shared() const;
  /// A new folder for pieces, by its name. A RunError if there can be none.
  std::string make_piece_folder(const std::string& stem);
  /// Those of them whose names start so, and that no file lists any more
  void remove_unlisted_pieces(const std::string& start) const;

  /// An InputError if a file that the run is going to write is there and must not be replaced.
  void check_names(const std::function<bool(const std::string&)>& will_write) const;

  /// Stages rank 0's text; a RunError if that fails.
  void write(const std::string& name, const std::string& text);
  /// Takes over the files that each group has staged, or removes those that are not wanted.
  void take_staged(OutputDirectory& of_group, bool is_wanted);
  /// Gives the staged files their names, in the order of their writing. The last one vouches for
  /// the others, so its old version goes first.
  void publish();

 private:
  friend class OutputFile;

  std::filesystem::path staged_path(const std::string& name) const;
  bool is_input(const std::string& name) const;
  /// On rank 0: why the file must not be replaced; empty if it may be.
  std::string objection_to(const std::string& name) const;
  /// On rank 0.
  void rename_staged(const std::string& name) const;

  Communicator comm_;
  std::filesystem::path path_;
  std::string origin_;
  std::vector<std::filesystem::path> inputs_;
  Form form_;
  bool has_written_ = false;
  std::string staged_prefix_ = ".spoc-partial-";
  /// The rest is rank 0's. Only the whole directory has the descriptor, for its lock.
  int descriptor_ = -1;
  std::optional<OwnFiles> own_files_;
  std::vector<std::string> staged_;
};

/// A file with parts from all ranks. Rank 0 alone writes it: NFS clients write back whole cached
/// pages, so two hosts that write beside each other can undo each other's bytes. Members are
/// collective.
class OutputFile {
 public:
  OutputFile(OutputDirectory& directory, std::string name);
  /// Removes an unfinished file.
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Appends the ranks' parts in rank order. A failure is reported when the file is finished.
  void append(std::string_view part);
  /// Replaces the first bytes by rank 0's.
  void rewrite_start(std::string_view bytes);

  /// Finishes the file, for the directory's `publish`.
  void stage();
  /// Finishes it and gives it its name now. The data reach the disk, and then the name does.
  void publish_durably();

 private:
  void close_file(bool is_durable);

  OutputDirectory& directory_;
  std::string name_;
  std::optional<LocalFile> file_;
  bool is_finished_ = false;
};

}  // namespace spoc
