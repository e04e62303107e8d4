#include "spoc/mesh/loading/node_set_faces.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/text.h"
#include "spoc/mesh/readers/collapsed_elements.h"

namespace spoc {
namespace {

using Nodes = std::vector<std::int64_t>;

/// It knows each node by its index among `numbers_`.
class NodeSetFaces {
 public:
  NodeSetFaces(RawMesh& mesh, int dimension) : mesh_(mesh), dimension_(dimension) {
    for (const RawMesh::Element& element : mesh.elements)
      if (dimension_of(element.shape) == dimension) add_cell(element);
  }

  void add_all() {
    std::vector<std::string> unused;
    for (const RawMesh::NodeSet& set : mesh_.node_sets) {
      if (has_group(set.name, dimension_ - 1)) continue;
      const std::string label = set.name.empty() ? std::to_string(set.wanted_id) : set.name;
      const Nodes nodes = corners_among(set.nodes);
      const auto [faces, n_left_out] = span(nodes);
      if (faces.empty()) {
        if (!has_group(set.name, dimension_)) unused.push_back(label);
        const std::string cause =
            fills_cells(nodes)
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
      for (RawMesh::Element face : faces) {
        for (int c = 0; c < corners_of(face.shape); ++c)
          face.corners[c] = numbers_[face.corners[c]];
        mesh_.elements.emplace_back(std::move(face)).groups = {id};
      }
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

  /// A cell that the file repeats counts once.
  void add_cell(const RawMesh::Element& element) {
    RawMesh::Element cell{element.number, element.shape, element.corners, {}};
    reduce_collapsed(cell);
    for (int c = 0; c < corners_of(cell.shape); ++c) {
      const auto [entry, is_new] = index_of_.try_emplace(cell.corners[c], numbers_.size());
      if (is_new) numbers_.push_back(cell.corners[c]);
      cell.corners[c] = entry->second;
    }
    cells_at_.resize(numbers_.size());
    for (const std::size_t other : cells_at_[cell.corners[0]])
      if (std::is_permutation(cell.corners.begin(), cell.corners.end(),
                              cells_[other].corners.begin()))
        return;
    for (int c = 0; c < corners_of(cell.shape); ++c)
      cells_at_[cell.corners[c]].push_back(cells_.size());
    cells_.push_back(std::move(cell));
  }

  Nodes corners_among(const Nodes& numbers) const {
    Nodes corners;
    for (const std::int64_t number : numbers)
      if (const auto found = index_of_.find(number); found != index_of_.end())
        corners.push_back(found->second);
    return corners;
  }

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
        if (lies_in(cells_[cell], is_in_set)) return true;
    return false;
  }

  /// The faces, and the number of corners on none of them. Inner faces count where the boundary's
  /// leave nodes over. A set that fills cells away from the boundary is a volume, and has no faces.
  std::pair<std::vector<RawMesh::Element>, std::size_t> span(const Nodes& nodes) const {
    Marks is_in_set(cells_at_.size());
    std::set<std::size_t> cells;
    for (const std::int64_t node : nodes) is_in_set[node] = true;
    const auto n_marked = [](const Marks& marks) {
      return static_cast<std::size_t>(std::count(marks.begin(), marks.end(), true));
    };
    if (n_marked(is_in_set) == numbers_.size()) return {};
    for (const std::int64_t node : nodes)
      cells.insert(cells_at_[node].begin(), cells_at_[node].end());

    std::map<std::array<std::int64_t, 8>, std::vector<RawMesh::Element>> sides;
    for (const std::size_t cell : cells)
      for (std::size_t side = 0; side < faces_of(cells_[cell].shape).size(); ++side)
        if (RawMesh::Element face = face_of(cells_[cell], side); lies_in(face, is_in_set))
          sides[sorted_corners(face)].push_back(std::move(face));
    std::vector<RawMesh::Element> faces;
    Marks is_outside(cells_at_.size());
    for (const auto& side : sides)
      if (side.second.size() == 1) mark(faces.emplace_back(side.second[0]), is_outside);
    for (const std::size_t cell : cells)
      if (lies_in(cells_[cell], is_in_set) && !lies_in(cells_[cell], is_outside)) return {};
    Marks is_covered = is_outside;
    for (const auto& side : sides)
      if (!lies_in(side.second[0], is_outside))
        mark(faces.emplace_back(side.second[0]), is_covered);
    return {faces, n_marked(is_in_set) - n_marked(is_covered)};
  }

  RawMesh& mesh_;
  int dimension_;
  std::vector<RawMesh::Element> cells_;
  /// Of the cells' corners
  Nodes numbers_;
  std::unordered_map<std::int64_t, std::int64_t> index_of_;
  std::vector<std::vector<std::size_t>> cells_at_;
};

}  // namespace

void add_faces_of_node_sets(RawMesh& mesh, int dimension) {
  if (!mesh.node_sets.empty()) NodeSetFaces(mesh, dimension).add_all();
}

}  // namespace spoc
