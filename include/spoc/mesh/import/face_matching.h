#pragma once

#include "spoc/mesh/import/tagged_mesh.h"

namespace spoc {

/// That a face of the file is in a group, or in none
struct FaceInGroup {
  /// By the ids of its corners
  FaceKey key;
  int group;
  bool has_group;
};

/// Collective. Finds the mesh's faces and the groups of its boundary. By point, `is_shared` must be
/// set where a face of the file or another rank's cell has it. An InputError if cells overlap.
void add_faces(const Communicator& comm, const std::vector<FaceInGroup>& file_faces,
               const std::vector<bool>& is_shared, const MeshInfo& info, int dimension,
               TaggedMesh& mesh);

/// Collective. An InputError if a node is the middle of a neighbour's edge, where the boundary
/// would cut in.
void refuse_hanging_nodes(const Communicator& comm, const TaggedMesh& mesh);

/// Collective. Whether two nodes lie at one place.
bool has_coinciding_nodes(const Communicator& comm, const TaggedMesh& mesh);

}  // namespace spoc
