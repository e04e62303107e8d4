#include <fmt/format.h>
#include <utility>
#include "spoc/base/first_fault.h"
#include "spoc/mesh/import/cell_splitting.h"

namespace spoc {
namespace {

using Element = TaggedMesh::Element;

/// The triangles that meet in one corner of a triangle or quadrilateral.
std::vector<Element> fan(const Element& polygon, int apex) {
  const int n = corners_of(polygon.shape);
  std::vector<Element> triangles;
  for (int k = 1; k + 1 < n; ++k)
    triangles.push_back({polygon.number,
                         Shape::triangle,
                         {polygon.corners[apex], polygon.corners[(apex + k) % n],
                          polygon.corners[(apex + k + 1) % n]},
                         polygon.tag,
                         polygon.position});
  return triangles;
}

int lowest_corner(const Element& element) {
  const auto* const first = element.corners.begin();
  return static_cast<int>(std::min_element(first, first + corners_of(element.shape)) - first);
}

/// The cone from a solid's lowest point over its other faces, each cut at its own lowest point.
std::vector<Element> cone(const Element& solid) {
  const int apex = lowest_corner(solid);
  std::vector<Element> pieces;
  for (const std::vector<int>& corners : faces_of(solid.shape)) {
    if (std::count(corners.begin(), corners.end(), apex) > 0) continue;
    Element face = solid;
    face.shape = corners.size() == 3 ? Shape::triangle : Shape::quadrilateral;
    for (std::size_t k = 0; k < corners.size(); ++k) face.corners[k] = solid.corners[corners[k]];
    for (Element piece : fan(face, lowest_corner(face))) {
      piece.shape = Shape::tetrahedron;
      piece.corners[3] = solid.corners[apex];
      pieces.push_back(piece);
    }
  }
  return pieces;
}

double signed_volume(const Element& simplex, const std::vector<Point>& points) {
  std::array<Point, 3> edges{{{}, {}, {0, 0, 1}}};
  for (int d = 0; d < dimension_of(simplex.shape); ++d)
    edges[d] = from_to(points[simplex.corners[0]], points[simplex.corners[d + 1]]);
  return triple_product(edges);
}

/// The diagonal of a flat mesh's cell is free to choose. It avoids a thin triangle.
std::vector<Element> halves(const Element& quadrilateral, const std::vector<Point>& points) {
  const auto evenness = [&](const std::vector<Element>& pair) {
    return signed_volume(pair[0], points) * signed_volume(pair[1], points);
  };
  const int apex = lowest_corner(quadrilateral);
  std::vector<Element> usual = fan(quadrilateral, apex);
  std::vector<Element> other = fan(quadrilateral, (apex + 1) % 4);
  return evenness(other) > 1.01 * evenness(usual) ? other : usual;
}

/// Refinement cuts a tetrahedron between the middles of the edges 0-2 and 1-3. Of the three such
/// lines, the shortest gives the best children.
void order_for_refinement(Element& simplex, const std::vector<Point>& points) {
  std::array<int, 8>& c = simplex.corners;
  if (simplex.shape == Shape::triangle) return std::sort(c.begin(), c.begin() + 3);
  std::sort(c.begin(), c.begin() + 4);
  const auto cut_length = [&](const std::array<int, 8>& order) {
    Point line = from_to(points[order[0]], points[order[1]]);
    for (int d = 0; d < 3; ++d) line[d] += points[order[3]][d] - points[order[2]][d];
    return length_of(line);
  };
  for (const std::array<int, 8>& order :
       {std::array<int, 8>{c[0], c[2], c[1], c[3]}, std::array<int, 8>{c[0], c[1], c[3], c[2]}})
    if (cut_length(order) < 0.99 * cut_length(c)) c = order;
}

}  // namespace

void cut_into_simplices(TaggedMesh& mesh) {
  for (const Element& face : std::exchange(mesh.faces, {})) {
    if (face.shape != Shape::quadrilateral) {
      mesh.faces.push_back(face);
      continue;
    }
    for (const Element& piece : fan(face, lowest_corner(face))) mesh.faces.push_back(piece);
  }
  const auto is_simplex = [](const Element& cell) {
    return cell.shape == Shape::triangle || cell.shape == Shape::tetrahedron;
  };
  if (std::all_of(mesh.cells.begin(), mesh.cells.end(), is_simplex)) {
    for (Element& cell : mesh.cells) order_for_refinement(cell, mesh.points);
    return;
  }
  for (const Element& cell : std::exchange(mesh.cells, {})) {
    std::vector<Element> pieces{cell};
    if (cell.shape == Shape::quadrilateral)
      pieces = halves(cell, mesh.points);
    else if (!is_simplex(cell))
      pieces = cone(cell);
    for (Element piece : pieces) {
      if (signed_volume(piece, mesh.points) * signed_volume(pieces[0], mesh.points) < 0)
        throw FaultAt(
            cell.position,
            fmt::format("element {} is degenerate: it is so twisted that its simplices overlap",
                        cell.number));
      order_for_refinement(piece, mesh.points);
      mesh.cells.push_back(piece);
    }
  }
}

}  // namespace spoc
