#pragma once

#include <deal.II/grid/tria.h>

#include "spoc/mesh/forest.h"
#include "spoc/mesh/import/mesh_settings.h"

namespace spoc {

struct CoarseTags {
  MeshLabels labels;
  /// By the index of the coarse cell.
  std::vector<SideTags> sides;
  /// The first so many vertices are those of a file whose elements were split; 0 for other meshes.
  int n_unsplit_points = 0;
  /// Between the vertices
  Bulges bulges = {};
};

/// Collective. Fills an empty triangulation, whose material ids are the cells' tags.
template <int dim>
CoarseTags create_coarse_mesh(const Communicator& comm, const MeshSettings& settings,
                              const LabelCheck& check, dealii::Triangulation<dim>& mesh);

/// Collective. The same geometries, cut into simplices.
ImportedMesh create_coarse_simplices(const Communicator& comm, const MeshSettings& settings,
                                     const LabelCheck& check);

}  // namespace spoc
