#include "spoc/physics/general/owned_elements.h"

#include "spoc/mesh/quadratic_elements.h"

namespace spoc {
namespace {

/// For each support point, its node in QuadraticCell.
std::vector<int> nodes_at(const QuadraticCell& shape, const std::vector<Point>& support_points) {
  constexpr double less_than_any_spacing = 0.1;
  std::vector<int> found(support_points.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    while (length_of(from_to(shape.nodes().at(found[i]).place, support_points[i])) >
           less_than_any_spacing)
      ++found[i];
  return found;
}

/// A linear element has the corners alone.
QuadraticElement element_at(const MeshLevel& mesh, LocalIndex cell) {
  if (mesh.is_quadratic) return {mesh, cell};
  QuadraticElement element(mesh.reference);
  const Corners corners = mesh.corners(cell);
  for (int c = 0; c < mesh.n_corners(); ++c) {
    element.nodes[element.shape.node_at_corner(c)] = mesh.nodes_of(cell)[c];
    element.places[element.shape.node_at_corner(c)] = corners[c];
  }
  return element;
}

}  // namespace

OwnedElements::OwnedElements(const MeshLevel& mesh, const std::vector<Point>& support_points) {
  const QuadraticCell& shape = QuadraticCell::of(mesh.reference);
  const std::vector<int> order = nodes_at(shape, support_points);
  constexpr auto none = static_cast<unsigned>(-1);
  std::vector<unsigned> vertex_of_node(mesh.nodes->n_local(), none);
  std::map<std::pair<LocalIndex, Point>, unsigned> other_vertices;
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); cell += mesh.cells_per_element()) {
    const QuadraticElement element = element_at(mesh, cell);
    is_mirrored.push_back(mesh.reference.is_inside_out(element.corners()));
    for (std::size_t i = 0; i < order.size(); ++i) {
      const int k = is_mirrored.back() ? shape.nodes()[order[i]].mirror_image : order[i];
      const LocalIndex node = nodes.emplace_back(element.nodes[k]);
      const Point& place = places.emplace_back(element.places[k]);
      if (static_cast<int>(i) >= mesh.n_corners()) continue;
      unsigned& vertex = place == mesh.points[node]
                             ? vertex_of_node[node]
                             : other_vertices.try_emplace({node, place}, none).first->second;
      if (vertex == none) {
        vertex = vertices.size();
        vertices.push_back(place);
      }
      corners.push_back(vertex);
    }
  }
}

}  // namespace spoc
