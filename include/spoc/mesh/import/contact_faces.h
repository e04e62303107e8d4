#pragma once

#include "spoc/mesh/import/tagged_mesh.h"

namespace spoc {

/// Puts the settings' contacts before those that the labels have from the file, and finds the tags
/// of all. An InputError for a name that is no boundary.
void resolve_contacts(const MeshSettings& settings, MeshLabels& labels);

/// Collective. Opens the mesh along the inner faces that are in contact: the cells around a point
/// keep sharing it only if faces that are not cut lead from one to the other.
void cut_along_contacts(const Communicator& comm, TaggedMesh& mesh);

}  // namespace spoc
