#pragma once

#include <filesystem>

#include "spoc/base/communicator.h"
#include "spoc/mesh/readers/mesh_share.h"

namespace spoc {

/// A mesh's nodes and elements, spread over the ranks in no order. Each has the whole info.
struct LoadedMesh : MeshShare {
  /// Then neighbouring pieces may both have a node.
  bool is_from_pieces = false;
};

/// Collective. Reads each file once. Rank 0 reads a single one, and deals it out as it goes; pieces
/// are shared out among the ranks.
LoadedMesh load_mesh(const Communicator& comm, const std::filesystem::path& path, int dimension);

/// Collective. Deals out what `fill` adds on rank 0, which may throw an InputError.
LoadedMesh deal_out(const Communicator& comm, const std::function<void(MeshShare&)>& fill);

/// Collective. Gives every rank all of it.
void replicate(const Communicator& comm, LoadedMesh& mesh);

}  // namespace spoc
