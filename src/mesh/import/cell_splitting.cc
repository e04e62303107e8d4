#include "spoc/mesh/import/cell_splitting.h"

#include <fmt/format.h>
#include <algorithm>
#include <utility>
#include "spoc/base/first_fault.h"

namespace spoc {
namespace {

/// The corners that share an edge with `corner`: one per dimension.
std::vector<int> neighbours_of(Shape shape, int corner) {
  if (shape == Shape::line) return {1 - corner};
  std::vector<int> neighbours;
  for (const std::vector<int>& face : faces_of(shape))
    for (std::size_t k = 0; k < face.size(); ++k)
      for (const std::size_t step : {std::size_t{1}, face.size() - 1})
        if (face[k] == corner) neighbours.push_back(face[(k + step) % face.size()]);
  std::sort(neighbours.begin(), neighbours.end());
  neighbours.erase(std::unique(neighbours.begin(), neighbours.end()), neighbours.end());
  return neighbours;
}

/// The corner, edge, face or element that these corners span.
std::vector<int> spanned_by(Shape shape, std::vector<int> corners) {
  if (corners.size() <= 2) return corners;
  for (const std::vector<int>& face : faces_of(shape))
    if (std::all_of(corners.begin(), corners.end(),
                    [&](int c) { return std::count(face.begin(), face.end(), c) > 0; }))
      return face;
  corners.resize(corners_of(shape));
  for (std::size_t c = 0; c < corners.size(); ++c) corners[c] = static_cast<int>(c);
  return corners;
}

/// For each piece and each of its corners, the corners of the shape whose mean it is.
using Recipe = std::vector<std::vector<std::vector<int>>>;

Recipe make_recipe(Shape shape) {
  Recipe recipe(corners_of(shape));
  for (int corner = 0; corner < corners_of(shape); ++corner) {
    const std::vector<int> neighbours = neighbours_of(shape, corner);
    for (int position = 0; position < 1 << dimension_of(shape); ++position) {
      std::vector<int> corners{corner};
      for (std::size_t d = 0; d < neighbours.size(); ++d)
        if ((ReferenceCell().file_corner(position) >> d & 1) != 0) corners.push_back(neighbours[d]);
      recipe[corner].push_back(spanned_by(shape, corners));
    }
  }
  return recipe;
}

}  // namespace

void split_at_corners(TaggedMesh& mesh) {
  std::map<std::vector<int>, int> middles;
  const auto middle_of = [&](std::vector<int> points) {
    if (points.size() == 1) return points[0];
    std::sort(points.begin(), points.end());
    const auto [entry, is_new] = middles.try_emplace(points, static_cast<int>(mesh.points.size()));
    if (!is_new) return entry->second;
    Point mean{};
    for (const int point : points)
      for (int d = 0; d < 3; ++d) mean[d] += mesh.points[point][d];
    for (double& coordinate : mean) coordinate /= static_cast<double>(points.size());
    mesh.points.push_back(mean);
    return entry->second;
  };

  constexpr std::array piece_shapes{Shape::point, Shape::line, Shape::quadrilateral,
                                    Shape::hexahedron};
  std::map<Shape, Recipe> recipes;
  for (std::vector<TaggedMesh::Element>* elements : {&mesh.cells, &mesh.faces})
    for (const TaggedMesh::Element& element : std::exchange(*elements, {})) {
      if (element.shape == Shape::pyramid)
        throw FaultAt(element.position, fmt::format("element {} is a pyramid, which cannot be "
                                                    "split into hexahedra; set Mesh/Elements = p1",
                                                    element.number));
      if (recipes.count(element.shape) == 0) recipes[element.shape] = make_recipe(element.shape);
      for (const auto& piece : recipes[element.shape]) {
        TaggedMesh::Element& part = elements->emplace_back(element);
        part.shape = piece_shapes.at(dimension_of(element.shape));
        for (std::size_t c = 0; c < piece.size(); ++c) {
          std::vector<int> points;
          for (const int corner : piece[c]) points.push_back(element.corners[corner]);
          part.corners[c] = middle_of(std::move(points));
        }
      }
    }
}

}  // namespace spoc
