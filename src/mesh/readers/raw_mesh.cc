#include "spoc/mesh/readers/raw_mesh.h"

#include <algorithm>
#include "spoc/base/text.h"

namespace spoc {

const std::vector<std::vector<int>>& faces_of(Shape shape) {
  static const std::array<std::vector<std::vector<int>>, 8> faces{{
      {},
      {{0}, {1}},
      {{0, 1}, {1, 2}, {2, 0}},
      {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
      {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}},
      {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}},
      {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}},
      {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}},
  }};
  return faces.at(static_cast<std::size_t>(shape));
}

void RawMesh::add(std::int64_t number, Shape shape, const std::vector<std::int64_t>& element_nodes,
                  std::vector<int> groups) {
  Element element{number, shape, {}, std::move(groups)};
  // A missing corner shows later, as the unknown node -1.
  element.corners.fill(-1);
  const std::size_t n_corners = corners_of(shape);
  std::copy_n(element_nodes.begin(), std::min(n_corners, element_nodes.size()),
              element.corners.begin());
  if (element_nodes.size() > n_corners)
    element.other_nodes.assign(element_nodes.begin() + corners_of(shape), element_nodes.end());
  elements.push_back(std::move(element));
}

int RawMesh::add_group(int dimension, const std::string& name, int wanted_id) {
  int id = wanted_id;
  while (!group_names.try_emplace({dimension, id}, name).second)
    id = std::max(id + 1, first_spare_id);
  return id;
}

RawMesh::Element face_of(const RawMesh::Element& element, std::size_t side) {
  constexpr std::array by_count{Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral};
  const std::vector<int>& corners = faces_of(element.shape).at(side);
  RawMesh::Element face{element.number, by_count.at(corners.size() - 1), {}, {}};
  face.corners.fill(-1);
  for (std::size_t k = 0; k < corners.size(); ++k) face.corners[k] = element.corners[corners[k]];
  return face;
}

std::array<std::int64_t, 8> sorted_corners(const RawMesh::Element& element) {
  std::array<std::int64_t, 8> corners = element.corners;
  std::sort(corners.begin(), corners.end());
  std::fill(std::unique(corners.begin(), corners.end()), corners.end(), -1);
  std::sort(corners.begin(), corners.end());
  return corners;
}

}  // namespace spoc
