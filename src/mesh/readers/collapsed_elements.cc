#include "spoc/mesh/readers/collapsed_elements.h"

#include <algorithm>

namespace spoc {
namespace {

using Nodes = std::vector<std::int64_t>;

/// Without a node that follows itself around the ring
Nodes distinct_ring(const RawMesh::Element& flat) {
  Nodes ring(flat.corners.begin(), flat.corners.begin() + corners_of(flat.shape));
  ring.erase(std::unique(ring.begin(), ring.end()), ring.end());
  if (ring.size() > 1 && ring.front() == ring.back()) ring.pop_back();
  return ring;
}

bool contains(const Nodes& nodes, std::int64_t node) {
  return std::count(nodes.begin(), nodes.end(), node) > 0;
}

/// A base, and then the apex or the nodes above the base's; empty for any other solid.
Nodes simpler_solid(const RawMesh::Element& cell, const Nodes& distinct) {
  std::array<std::vector<Nodes>, 5> faces;
  for (std::size_t side = 0; side < faces_of(cell.shape).size(); ++side) {
    Nodes ring = distinct_ring(face_of(cell, side));
    faces.at(ring.size()).push_back(std::move(ring));
  }
  const std::array counts{distinct.size(), faces[3].size(), faces[4].size()};
  using Counts = std::array<std::size_t, 3>;
  const bool is_prism = counts == Counts{6, 2, 3};
  if (!is_prism && counts != Counts{4, 4, 0} && counts != Counts{5, 4, 1}) return {};
  const Nodes base = faces[distinct.size() == 5 ? 4 : 3][0];
  Nodes corners = base;
  if (!is_prism)
    std::copy_if(distinct.begin(), distinct.end(), std::back_inserter(corners),
                 [&](std::int64_t node) { return !contains(base, node); });
  for (std::size_t below = 0; is_prism && below < 3; ++below)
    for (const Nodes& wall : faces[4])
      for (std::size_t k = 0; k < 4; ++k)
        if (wall[k] == base[below] && !contains(base, wall[(k + 1) % 4]))
          corners.push_back(wall[(k + 1) % 4]);
  return corners.size() == distinct.size() ? corners : Nodes();
}

}  // namespace

void reduce_collapsed(RawMesh::Element& element) {
  auto* const end = element.corners.begin() + corners_of(element.shape);
  if (!has_repeat(element.corners.data(), corners_of(element.shape))) return;
  const std::set<std::int64_t> distinct(element.corners.begin(), end);
  const bool is_solid = dimension_of(element.shape) == 3;
  const Nodes corners = is_solid ? simpler_solid(element, {distinct.begin(), distinct.end()})
                                 : distinct_ring(element);
  if (corners.size() < 3 || corners.size() != distinct.size()) return;
  element.shape = std::array{Shape::triangle, Shape::tetrahedron, Shape::pyramid, Shape::prism}.at(
      corners.size() - 3);
  element.corners.fill(-1);
  std::copy(corners.begin(), corners.end(), element.corners.begin());
}

}  // namespace spoc
