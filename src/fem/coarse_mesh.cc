#include "spoc/fem/coarse_mesh.h"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace spoc::fem {
namespace {

template <int dim>
dealii::Point<dim> to_dealii(const Point& point) {
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d) result[d] = point[d];
  return result;
}

std::vector<std::string> side_names(int dimension) {
  std::vector<std::string> names{"left", "right", "bottom", "top", "back", "front"};
  names.resize(2 * static_cast<std::size_t>(dimension));
  return names;
}

template <int dim>
void create_l_shape(const MeshSettings& settings, dealii::Triangulation<dim>& mesh) {
  const std::vector<unsigned int> two_cells(dim, 2);
  const std::vector<int> remove_upper_cell(dim, -1);
  const auto lower = to_dealii<dim>(settings.lower_corner);
  const auto upper = to_dealii<dim>(settings.upper_corner);
  dealii::GridGenerator::subdivided_hyper_L(mesh, two_cells, lower, upper, remove_upper_cell);
  for (const auto& cell : mesh.active_cell_iterators())
    for (const unsigned int side : cell->face_indices()) {
      if (!cell->at_boundary(side)) continue;
      const unsigned int d = side / 2;
      const double share = (cell->face(side)->center()[d] - lower[d]) / (upper[d] - lower[d]);
      cell->face(side)->set_boundary_id(std::abs(share - 0.5) < 0.25 ? 2 * dim : side);
    }
}

}  // namespace

template <int dim>
Groups create_coarse_mesh(const MeshSettings& settings, dealii::Triangulation<dim>& mesh) {
  std::vector<std::string> names = side_names(dim);
  if (settings.geometry == Geometry::ball) {
    dealii::GridGenerator::hyper_ball_balanced(mesh, to_dealii<dim>(settings.centre),
                                               settings.radius);
    names = {"surface"};
  } else if (settings.geometry == Geometry::l_shape) {
    create_l_shape(settings, mesh);
    names.emplace_back("notch");
  } else {
    dealii::GridGenerator::hyper_rectangle(mesh, to_dealii<dim>(settings.lower_corner),
                                           to_dealii<dim>(settings.upper_corner), true);
  }
  // The generators mark materials too, which would pass for cell groups.
  for (const auto& cell : mesh.active_cell_iterators()) cell->set_material_id(0);
  return Groups::one_per_tag(names);
}

template Groups create_coarse_mesh(const MeshSettings&, dealii::Triangulation<2>&);
template Groups create_coarse_mesh(const MeshSettings&, dealii::Triangulation<3>&);

}  // namespace spoc::fem
