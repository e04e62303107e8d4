#pragma once

#include <functional>
#include <map>
#include "spoc/base/communicator.h"
#include "spoc/mesh/import/tagged_mesh.h"

namespace spoc {

/// The tag of each side of a cell; -1 where it has none.
using SideTags = std::array<int, max_sides>;

/// Gets a mesh's groups as soon as they are known, and may throw an InputError.
using LabelCheck = std::function<void(const MeshLabels&)>;

/// A checked mesh of one kind of cell, in the reference cell's corner order. A rank has a part of
/// the simplices, but all lines, quadrilaterals or hexahedra, which are positively oriented.
struct ImportedMesh {
  ReferenceCell reference;
  std::vector<Point> points;
  /// Of simplices, as in TaggedMesh; their order is that of the positions, and then their own.
  std::vector<int> point_ids;
  std::vector<std::int64_t> cell_positions;
  /// If the elements were split, how many of the points were there before; otherwise 0.
  int n_unsplit_points = 0;
  std::vector<std::array<int, 8>> cells;
  std::vector<int> cell_tags;
  std::map<FaceKey, int> face_tags;
  Bulges bulges;
  MeshLabels labels;

  /// For each cell. A face between two cells is given to the first of them.
  std::vector<SideTags> side_tags() const;
};

/// Collective. Checks the mesh, splits or cuts its cells as the element needs it, and checks their
/// shapes. `prefix` starts the message of each InputError that is not from `check`.
ImportedMesh make_imported_mesh(const Communicator& comm, LoadedMesh loaded,
                                const MeshSettings& settings, const LabelCheck& check,
                                const std::string& prefix);

/// Collective. The same for the settings' file.
ImportedMesh import_mesh(const Communicator& comm, const MeshSettings& settings,
                         const LabelCheck& check = {});

}  // namespace spoc
