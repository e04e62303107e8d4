#pragma once

#include <optional>

#include "spoc/algebra/linear/key_ranges.h"
#include "spoc/mesh/loading/mesh_loading.h"

namespace spoc {

/// The nodes of a mesh file, sorted by their numbers and spread over the ranks. All members are
/// collective.
class NodeDirectory {
 public:
  /// Takes the mesh's nodes. An InputError if it defines one twice.
  NodeDirectory(const Communicator& comm, LoadedMesh& mesh);

  struct Entry {
    /// The node's place in the order of all numbers; -1 if the file does not define it
    int id = -1;
    Point place{};
  };
  std::vector<Entry> look_up(const std::vector<std::int64_t>& numbers) const;

  /// Adds the weights to counts by node, and returns what all ranks have added to these nodes.
  std::vector<int> summed(const std::vector<std::int64_t>& numbers,
                          const std::vector<int>& weights) const;

  /// For each node a rank, such that each rank has a compact region with equally many. Unknown
  /// nodes get rank 0.
  std::vector<int> regions_of(const std::vector<std::int64_t>& numbers) const;

 private:
  std::vector<int> keepers_of(const std::vector<std::int64_t>& numbers) const;
  /// -1 if it is not there
  std::ptrdiff_t index_of(std::int64_t number) const;

  Communicator comm_;
  KeyRanges ranges_;
  std::vector<NumberedNode> nodes_;
  int first_id_ = 0;
};

}  // namespace spoc
