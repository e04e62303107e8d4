#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "spoc/mesh/mesh_level.h"
#include "spoc/output/files/output_directory.h"
#include "spoc/output/files/run_record.h"

namespace spoc {

class CheckpointPieces;

/// What a checkpoint says besides its mesh and vectors.
struct CheckpointHeader {
  /// The keys that define the problem, with a digest in place of each input path.
  std::map<std::string, std::string> problem;
  /// The finished steps.
  std::vector<RunRecord> records;
  /// The study's keys for the step to which the vectors belong.
  Assignments assignments;
  /// Whether that step is the one after the records, and its history so far.
  bool is_mid_solve = false;
  std::vector<HistoryRow> history;
  /// By key, a digest of all files that it leads to, such as those that a .pvd lists. Version 0.1
  /// did not store these.
  std::optional<std::map<std::string, std::string>> data_files = {};
  /// Of a problem without a mesh.
  double penalty = 0;
  /// The bytes of a search for actuators that has not come to its end
  std::string search = {};
};

/// Collective. Replaces the directory's checkpoint once the new one is whole and on the disk. Its
/// data do not depend on the number of ranks; doc/files.md has their layout. Vectors may be empty.
void write_checkpoint(OutputDirectory& directory, const CheckpointHeader& header,
                      const MeshLevel& mesh, const std::vector<CellKey>& leaves,
                      const std::vector<const Vector*>& vectors);

/// The same for a problem without a mesh. The vectors have one step, and may be whole on each rank.
void write_checkpoint(OutputDirectory& directory, const CheckpointHeader& header,
                      const std::vector<Vector>& vectors);

/// All members are collective. A damaged file is an InputError that says so.
class CheckpointReader {
 public:
  static bool exists(const OutputDirectory& directory);
  /// Reads the header and verifies both checksums.
  explicit CheckpointReader(const OutputDirectory& directory);

  const CheckpointHeader& header() const { return header_; }
  const std::string& name() const { return name_; }
  /// This rank's share.
  std::vector<CellKey> leaves() const;
  /// `mesh` must have those leaves.
  std::vector<Vector> vectors(const MeshLevel& mesh) const;

  /// Fills vectors that were stored without a mesh; they must have the lengths that they had.
  void read_into(std::vector<Vector>& vectors) const;

 private:
  [[noreturn]] void reject_as_damaged(const std::string& reason) const;
  /// The data of pieces count as if they followed the header.
  std::string read(std::int64_t offset, std::int64_t size) const;
  void read_from_pieces(std::int64_t offset, std::string& bytes) const;
  void verify_data(std::uint64_t expected) const;

  Communicator comm_;
  std::string name_;
  CheckpointHeader header_;
  std::shared_ptr<const CheckpointPieces> pieces_;
  std::int64_t data_start_ = 0;
  std::int64_t file_size_ = 0;
  std::int64_t n_leaves_ = 0;
  std::int64_t n_nodes_ = 0;
  std::vector<int> vector_steps_;
};

}  // namespace spoc
