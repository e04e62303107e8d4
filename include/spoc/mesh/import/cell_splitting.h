#pragma once

#include "spoc/mesh/import/tagged_mesh.h"

namespace spoc {

/// Replaces each element by one line, quadrilateral or hexahedron per corner, which reaches to the
/// middles of the edges, the faces and the element. A pyramid is an InputError.
void split_at_corners(TaggedMesh& mesh);

/// Cuts each element into simplices, without new points, so that neighbours agree on their faces.
/// An element whose pieces overlap is an InputError.
void cut_into_simplices(TaggedMesh& mesh);

/// Does one of the two, and bends the pieces so that they fill the curved elements.
void divide_curved(TaggedMesh& mesh, const std::function<void(TaggedMesh&)>& divide);

}  // namespace spoc
