#include "spoc/mesh/coarse_mesh.h"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <deal.II/grid/tria_description.h>
#include "spoc/mesh/import/imported_mesh.h"

namespace spoc {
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

template <int dim>
CoarseTags create_from_file(ImportedMesh imported, const MeshSettings& settings,
                            dealii::Triangulation<dim>& mesh) {
  constexpr int n_corners = 1 << dim;

  std::vector<dealii::Point<dim>> vertices(imported.points.size());
  std::transform(imported.points.begin(), imported.points.end(), vertices.begin(), to_dealii<dim>);
  std::vector<dealii::CellData<dim>> cells(imported.cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    std::copy_n(imported.cells[k].begin(), n_corners, cells[k].vertices.begin());
    cells[k].material_id = imported.cell_tags[k];
  }
  try {
    dealii::GridTools::consistently_order_cells(cells);
    mesh.create_triangulation(vertices, cells, {});
  } catch (const dealii::ExceptionBase&) {
    throw InputError(settings.file_place + ": Mesh/File: " + settings.file.string() +
                     ": the edges of the cells cannot be oriented consistently, or cells overlap; "
                     "refining the mesh once in the mesh generator mends the first");
  }
  // deal.II has turned some cells.
  for (const auto& cell : mesh.active_cell_iterators())
    for (int c = 0; c < n_corners; ++c)
      imported.cells[cell->index()][c] = static_cast<int>(cell->vertex_index(c));
  return {imported.labels, imported.side_tags(), imported.n_unsplit_points,
          std::move(imported.bulges)};
}

/// Returns the names of the boundary ids.
template <int dim>
std::vector<std::string> generate(const MeshSettings& settings, dealii::Triangulation<dim>& mesh) {
  std::vector<std::string> names = side_names(dim);
  if (settings.geometry == Geometry::ball) {
    dealii::GridGenerator::hyper_ball_balanced(mesh, to_dealii<dim>(settings.centre),
                                               settings.radius);
    names = {"surface"};
  } else if (settings.geometry == Geometry::l_shape) {
    create_l_shape(settings, mesh);
    names.emplace_back("notch");
  } else {
    dealii::GridGenerator::subdivided_hyper_rectangle(
        mesh,
        std::vector<unsigned int>(settings.subdivisions.begin(),
                                  settings.subdivisions.begin() + dim),
        to_dealii<dim>(settings.lower_corner), to_dealii<dim>(settings.upper_corner), true);
  }
  // The generators mark materials too, which would pass for cell groups.
  for (const auto& cell : mesh.active_cell_iterators()) cell->set_material_id(0);
  return names;
}

/// A generated mesh in the form of a file's content.
template <int dim>
RawMesh generate_raw(const MeshSettings& settings) {
  dealii::Triangulation<dim> mesh;
  RawMesh raw;
  int id = 0;
  for (const std::string& name : generate(settings, mesh)) raw.group_names[{dim - 1, id++}] = name;
  for (unsigned int vertex = 0; vertex < mesh.n_vertices(); ++vertex)
    for (int d = 0; d < dim; ++d) raw.nodes[vertex][d] = mesh.get_vertices()[vertex][d];

  const auto add = [&](const auto& element, int dimension, const std::vector<int>& groups) {
    constexpr std::array shapes{Shape::point, Shape::line, Shape::quadrilateral, Shape::hexahedron};
    std::vector<std::int64_t> nodes(1 << dimension);
    for (int c = 0; c < 1 << dimension; ++c)
      nodes[ReferenceCell().file_corner(c)] = element->vertex_index(c);
    raw.add(element->index(), shapes.at(dimension), nodes, groups);
  };
  for (const auto& cell : mesh.active_cell_iterators()) {
    add(cell, dim, {});
    for (const auto& face : cell->face_iterators())
      if (face->at_boundary()) add(face, dim - 1, {static_cast<int>(face->boundary_id())});
  }
  return raw;
}

}  // namespace

template <int dim>
CoarseTags create_coarse_mesh(const Communicator& comm, const MeshSettings& settings,
                              const LabelCheck& check, dealii::Triangulation<dim>& mesh) {
  if (settings.geometry == Geometry::file)
    return create_from_file(import_mesh(comm, settings, check), settings, mesh);
  CoarseTags tags{{Groups::one_per_tag(generate(settings, mesh)), {}, {}},
                  std::vector<SideTags>(mesh.n_cells())};
  for (const auto& cell : mesh.active_cell_iterators())
    for (int side = 0; side < 2 * dim; ++side)
      tags.sides[cell->index()][side] =
          cell->at_boundary(side) ? static_cast<int>(cell->face(side)->boundary_id()) : -1;
  return tags;
}

template CoarseTags create_coarse_mesh(const Communicator&, const MeshSettings&, const LabelCheck&,
                                       dealii::Triangulation<2>&);
template CoarseTags create_coarse_mesh(const Communicator&, const MeshSettings&, const LabelCheck&,
                                       dealii::Triangulation<3>&);

ImportedMesh create_coarse_simplices(const Communicator& comm, const MeshSettings& settings,
                                     const LabelCheck& check) {
  if (settings.geometry == Geometry::file) return import_mesh(comm, settings, check);
  LoadedMesh generated = deal_out(comm, [&](MeshShare& share) {
    share.add(settings.dimension == 2 ? generate_raw<2>(settings) : generate_raw<3>(settings));
  });
  return make_imported_mesh(comm, std::move(generated), settings, {}, "");
}

}  // namespace spoc
