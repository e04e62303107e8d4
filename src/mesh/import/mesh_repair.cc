#include "spoc/mesh/import/mesh_repair.h"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "spoc/base/error.h"
#include "spoc/base/hash.h"
#include "spoc/base/text.h"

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

class NodeSetFaces {
 public:
  NodeSetFaces(RawMesh& mesh, std::size_t n_nodes, int dimension)
      : mesh_(mesh), dimension_(dimension), cells_at_(n_nodes) {
    for (std::size_t cell = 0; cell < mesh.elements.size(); ++cell) {
      const RawMesh::Element& element = mesh.elements[cell];
      for (int c = 0; dimension_of(element.shape) == dimension && c < corners_of(element.shape);
           ++c)
        cells_at_[element.corners[c]].push_back(cell);
    }
    for (const auto& cells : cells_at_) n_corners_ += cells.empty() ? 0 : 1;
  }

  void add_all() {
    std::vector<std::string> unused;
    for (const RawMesh::NodeSet& set : mesh_.node_sets) {
      if (has_group(set.name, dimension_ - 1)) continue;
      const std::string label = set.name.empty() ? std::to_string(set.wanted_id) : set.name;
      const auto [faces, n_left_out] = span(set.nodes);
      if (faces.empty()) {
        if (!has_group(set.name, dimension_)) unused.push_back(label);
        const std::string cause =
            fills_cells(set.nodes)
                ? "this node set has all nodes of some cells, as both sides of a plate that is one "
                  "cell thick do, so it does not tell which faces are meant; give each side a set "
                  "of its own, or use a surface"
                : "this node set spans no face, as its nodes are single points or lie on a line, "
                  "and a condition needs faces; give a set with all nodes of some faces";
        for (const std::string& name : {folded(label), std::to_string(set.wanted_id)})
          mesh_.non_boundaries[name] = cause;
        continue;
      }
      // Group 0 is the rest of the boundary.
      const int id = mesh_.add_group(dimension_ - 1, set.name,
                                     set.wanted_id != 0 ? set.wanted_id : RawMesh::first_spare_id);
      mesh_.weak_groups.insert({dimension_ - 1, id});
      for (const RawMesh::Element& face : faces) mesh_.elements.emplace_back(face).groups = {id};
      if (n_left_out > 0)
        mesh_.notes.push_back(fmt::format(
            "the node set '{}' is a boundary without the {} of its nodes that lie on no face of it",
            printable(label), n_left_out));
    }
    if (!unused.empty())
      mesh_.notes.push_back("these node sets are no surfaces, and give no groups: " +
                            first_few(unused));
  }

 private:
  using Marks = std::vector<bool>;

  bool has_group(const std::string& name, int dimension) const {
    return !name.empty() &&
           std::any_of(mesh_.group_names.begin(), mesh_.group_names.end(), [&](const auto& group) {
             return group.first.first == dimension && group.second == name;
           });
  }

  static bool lies_in(const RawMesh::Element& element, const Marks& marks) {
    return std::all_of(element.corners.begin(), element.corners.begin() + corners_of(element.shape),
                       [&](std::int64_t node) { return marks[node]; });
  }

  static void mark(const RawMesh::Element& element, Marks& marks) {
    for (int c = 0; c < corners_of(element.shape); ++c) marks[element.corners[c]] = true;
  }

  bool fills_cells(const Nodes& nodes) const {
    Marks is_in_set(cells_at_.size());
    for (const std::int64_t node : nodes) is_in_set[node] = true;
    for (const std::int64_t node : nodes)
      for (const std::size_t cell : cells_at_[node])
        if (lies_in(mesh_.elements[cell], is_in_set)) return true;
    return false;
  }

  /// The faces, and the number of corners on none of them. Inner faces count where the boundary's
  /// leave nodes over. A set that fills cells away from the boundary is a volume, and has no faces.
  std::pair<std::vector<RawMesh::Element>, std::size_t> span(const Nodes& nodes) const {
    Marks is_in_set(cells_at_.size());
    std::set<std::size_t> cells;
    for (const std::int64_t node : nodes) is_in_set[node] = !cells_at_[node].empty();
    const auto n_marked = [](const Marks& marks) {
      return static_cast<std::size_t>(std::count(marks.begin(), marks.end(), true));
    };
    if (n_marked(is_in_set) == n_corners_) return {};
    for (const std::int64_t node : nodes)
      cells.insert(cells_at_[node].begin(), cells_at_[node].end());

    std::map<std::array<std::int64_t, 8>, std::vector<RawMesh::Element>> sides;
    for (const std::size_t cell : cells)
      for (std::size_t side = 0; side < faces_of(mesh_.elements[cell].shape).size(); ++side)
        if (RawMesh::Element face = face_of(mesh_.elements[cell], side); lies_in(face, is_in_set))
          sides[sorted_corners(face)].push_back(std::move(face));
    std::vector<RawMesh::Element> faces;
    Marks is_outside(cells_at_.size());
    for (const auto& side : sides)
      if (side.second.size() == 1) mark(faces.emplace_back(side.second[0]), is_outside);
    for (const std::size_t cell : cells)
      if (lies_in(mesh_.elements[cell], is_in_set) && !lies_in(mesh_.elements[cell], is_outside))
        return {};
    Marks is_covered = is_outside;
    for (const auto& side : sides)
      if (!lies_in(side.second[0], is_outside))
        mark(faces.emplace_back(side.second[0]), is_covered);
    return {faces, n_marked(is_in_set) - n_marked(is_covered)};
  }

  RawMesh& mesh_;
  int dimension_;
  std::vector<std::vector<std::size_t>> cells_at_;
  std::size_t n_corners_ = 0;
};

}  // namespace

void reduce_collapsed(RawMesh::Element& element) {
  auto* const end = element.corners.begin() + corners_of(element.shape);
  bool has_repeat = false;
  for (auto* corner = element.corners.begin(); corner != end; ++corner)
    has_repeat = has_repeat || std::find(corner + 1, end, *corner) != end;
  if (!has_repeat) return;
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

void merge_repeats(std::vector<RawMesh::Element>& elements) {
  std::vector<std::pair<std::uint64_t, std::size_t>> by_hash(elements.size());
  for (std::size_t k = 0; k < elements.size(); ++k) {
    by_hash[k].second = k;
    for (const std::int64_t corner : elements[k].corners) by_hash[k].first += mix(corner);
  }
  std::sort(by_hash.begin(), by_hash.end());
  std::vector<bool> is_repeat(elements.size());
  for (auto first = by_hash.begin(); first != by_hash.end(); ++first)
    for (auto other = first + 1;
         other != by_hash.end() && other->first == first->first && !is_repeat[first->second];
         ++other) {
      RawMesh::Element& kept = elements[first->second];
      const RawMesh::Element& repeat = elements[other->second];
      if (kept.shape != repeat.shape ||
          !std::is_permutation(kept.corners.begin(), kept.corners.end(), repeat.corners.begin()))
        continue;
      kept.groups.insert(kept.groups.end(), repeat.groups.begin(), repeat.groups.end());
      is_repeat[other->second] = true;
    }
  elements.erase(std::remove_if(elements.begin(), elements.end(),
                                [&](const RawMesh::Element& element) {
                                  return is_repeat[&element - elements.data()];
                                }),
                 elements.end());
}

void add_faces_of_node_sets(RawMesh& mesh, std::size_t n_nodes, int dimension) {
  if (!mesh.node_sets.empty()) NodeSetFaces(mesh, n_nodes, dimension).add_all();
}

void refuse_hanging_nodes(const TaggedMesh& mesh) {
  std::vector<std::pair<int, int>> edges;
  for (const TaggedMesh::Element& face : mesh.faces)
    for (int c = 0, n = corners_of(face.shape); n > 1 && c < n; ++c)
      edges.insert(edges.end(), {{face.corners[c], face.corners[(c + 1) % n]},
                                 {face.corners[(c + 1) % n], face.corners[c]}});
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  for (auto first = edges.begin(), end = first; first != edges.end(); first = end) {
    end = std::find_if(first, edges.end(),
                       [&](const auto& edge) { return edge.first != first->first; });
    for (auto whole = first; whole != end; ++whole)
      for (auto half = first; half != end; ++half) {
        const Point& middle = mesh.points[half->second];
        const Point to = from_to(mesh.points[whole->first], middle);
        const Point on = from_to(middle, mesh.points[whole->second]);
        if (std::hypot(to[0] - on[0], to[1] - on[1], to[2] - on[2]) <
            1e-6 * std::hypot(to[0], to[1], to[2]))
          throw InputError(
              fmt::format("the node at ({:g}, {:g}, {:g}) hangs in the middle of an edge; give a "
                          "mesh whose cells meet corner to corner",
                          middle[0], middle[1], middle[2]));
      }
  }
}

}  // namespace spoc
