#pragma once

#include <deal.II/grid/tria.h>

#include "spoc/fem/groups.h"
#include "spoc/fem/mesh_settings.h"

namespace spoc::fem {

/// Fills an empty triangulation with a built-in geometry and returns its boundary groups.
/// Boundary ids are the tags of the groups.
template <int dim>
Groups create_coarse_mesh(const MeshSettings& settings, dealii::Triangulation<dim>& mesh);

}  // namespace spoc::fem
