#include "spoc/mesh/import/tagged_mesh.h"
#include <fmt/format.h>
#include <numeric>
#include <set>
#include <utility>
#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/mesh/import/mesh_repair.h"
#include "spoc/mesh/readers/middle_nodes.h"

namespace spoc {
namespace {

using Element = TaggedMesh::Element;

/// Gives each distinct set of groups a tag; faces inside the domain get tags of their own.
class Tagger {
 public:
  int tag_of(const std::vector<int>& groups, bool is_inner = false) {
    return tags_
        .try_emplace({{groups.begin(), groups.end()}, is_inner}, static_cast<int>(tags_.size()))
        .first->second;
  }

  /// With `names_the_rest`, what is in no group forms group 0, as in deal.II.
  Groups groups(const RawMesh& raw, int dimension, bool names_the_rest) const {
    Groups result{{}, static_cast<int>(tags_.size())};
    std::map<int, std::vector<int>> tags_by_id;
    for (const auto& [kind, tag] : tags_) {
      const auto& [ids, is_inner] = kind;
      for (const int id : ids) tags_by_id[id].push_back(tag);
      const auto is_weak = [&](int id) {
        return id != 0 && raw.weak_groups.count({dimension, id}) > 0;
      };
      if (names_the_rest && !is_inner && std::all_of(ids.begin(), ids.end(), is_weak))
        tags_by_id[0].push_back(tag);
      if (is_inner) result.inner_tags.push_back(tag);
    }
    for (const auto& [id, tags] : tags_by_id) {
      const auto name = raw.group_names.find({dimension, id});
      result.groups.push_back({id, name == raw.group_names.end() ? "" : name->second, tags});
    }
    return result;
  }

 private:
  std::map<std::pair<std::set<int>, bool>, int> tags_;
};

Element face_of(const Element& cell, const std::vector<int>& corners) {
  constexpr std::array by_count{Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral};
  Element face{cell.number, by_count.at(corners.size() - 1), {}, 0};
  for (std::size_t k = 0; k < corners.size(); ++k) face.corners[k] = cell.corners[corners[k]];
  return face;
}

/// -1 if it is not there. Most files number their nodes without gaps.
std::int64_t place_among(const std::vector<std::int64_t>& sorted, std::int64_t number) {
  const auto size = static_cast<std::int64_t>(sorted.size());
  for (const std::int64_t guess : {number > 0 ? number - 1 : 0, number})
    if (guess >= 0 && guess < size && sorted[guess] == number) return guess;
  const auto found = std::lower_bound(sorted.begin(), sorted.end(), number);
  return found != sorted.end() && *found == number ? found - sorted.begin() : -1;
}

class MeshTagger {
 public:
  MeshTagger(RawMesh raw, const MeshSettings& settings)
      : raw_(std::move(raw)), settings_(settings), dimension_(settings.dimension) {}

  TaggedMesh run() {
    check_dimension();
    if (!raw_.axisymmetric_type.empty() && dimension_ == 2 && !settings_.has_chosen_coordinates)
      throw InputError(
          fmt::format("its elements of the type '{}' are axisymmetric; set Mesh/Coordinates = "
                      "axisymmetric, or cartesian for a plane problem",
                      raw_.axisymmetric_type));
    read_middle_nodes();
    keep_cells_and_faces();
    add_faces_of_node_sets(raw_, file_points_.size(), dimension_);
    mesh_.labels.notes = std::move(raw_.notes);
    mesh_.labels.warnings = std::move(raw_.warnings);
    mesh_.labels.is_from_file = true;
    add_cells();
    flatten();
    add_bulges();
    add_faces();
    refuse_hanging_nodes(mesh_);
    for (auto [dimension, map] : raw_.periodic_maps) {
      for (double& coordinate : map.shift) coordinate *= settings_.scale;
      if (dimension == dimension_ - 1) mesh_.labels.periodic_maps.push_back(map);
    }
    std::vector<Point> sorted = mesh_.points;
    std::sort(sorted.begin(), sorted.end());
    if (std::adjacent_find(sorted.begin(), sorted.end()) != sorted.end())
      mesh_.labels.notes.emplace_back(
          "some nodes coincide without being merged, so the mesh has a boundary between them");
    return std::move(mesh_);
  }

 private:
  bool is_cell(const RawMesh::Element& element) const {
    return dimension_of(element.shape) == dimension_;
  }

  void check_dimension() const {
    int highest = 0;
    for (const RawMesh::Element& element : raw_.elements)
      highest = std::max(highest, dimension_of(element.shape));
    if (highest != dimension_)
      throw InputError(fmt::format(
          "the mesh's elements have dimension {}, but Mesh/Dimension is {}{}", highest, dimension_,
          highest < dimension_
              ? "; note that Gmsh saves only the physical groups once there are any"
              : ""));
  }

  void read_middle_nodes() {
    if (std::none_of(raw_.elements.begin(), raw_.elements.end(), [&](const RawMesh::Element& e) {
          return is_cell(e) && !e.other_nodes.empty();
        }))
      return;
    if (!settings_.is_quadratic)
      raw_.notes.emplace_back(
          "second-order elements are read by their corners, as are those of higher orders; "
          "Mesh/Elements = p2 or q2 follows their curved sides");
    else if (auto middles = middle_nodes_of(raw_, dimension_))
      middles_ = std::move(*middles);
    else
      raw_.warnings.emplace_back(
          "the file's elements are of an order above two, or of a rare kind, and are read by their "
          "corners, so curved sides become flat; save the mesh with second-order elements");
  }

  /// Faces come after edges.
  void add_bulges() {
    for (const std::size_t n_around : {2, 4})
      for (const MiddleNode& middle : middles_) {
        if (middle.around.size() != n_around) continue;
        std::vector<int> around;
        for (const std::int64_t node : middle.around) around.push_back(point_of_[node]);
        Point offset = middle.offset;
        for (double& coordinate : offset) coordinate *= settings_.scale;
        if (!std::isfinite(length_of(offset)))
          throw InputError("a mid-side node has a coordinate that is not a finite number");
        if (std::count(around.begin(), around.end(), -1) == 0)
          mesh_.bulges.set(around, offset, mesh_.points);
      }
  }

  void note_groups_without_use() {
    std::set<std::pair<int, int>> groups;
    for (const RawMesh::Element& element : raw_.elements)
      for (const int id : element.groups)
        if (const std::pair key(dimension_of(element.shape), id);
            key.first < dimension_ - 1 && id != 0 && raw_.weak_groups.count(key) == 0)
          groups.insert(key);
    std::vector<std::string> names;
    names.reserve(groups.size());
    for (const auto& key : groups)
      names.push_back(raw_.group_names.count(key) > 0 ? raw_.group_names[key]
                                                      : std::to_string(key.second));
    for (const std::string& name : names)
      raw_.non_boundaries[folded(name)] =
          fmt::format("its elements are {}, and a condition needs faces",
                      dimension_ == 3 ? "points or lines" : "points");
    if (!names.empty())
      raw_.notes.push_back(
          fmt::format("the {} of these groups are no boundaries, and are left out: {}",
                      dimension_ == 3 ? "points and lines" : "points", first_few(names)));
  }

  void keep_cells_and_faces() {
    std::vector<RawMesh::Element>& elements = raw_.elements;
    for (RawMesh::Element& element : elements) reduce_collapsed(element);
    merge_repeats(elements);
    note_groups_without_use();
    elements.erase(std::remove_if(elements.begin(), elements.end(),
                                  [&](const RawMesh::Element& element) {
                                    return dimension_of(element.shape) < dimension_ - 1;
                                  }),
                   elements.end());
    // Each number is looked up once, and the place of its node stands for it from here on.
    std::vector<std::int64_t> numbers;
    numbers.reserve(raw_.nodes.size());
    for (const auto& node : raw_.nodes) numbers.push_back(node.first);
    std::sort(numbers.begin(), numbers.end());
    for (const std::int64_t number : numbers) file_points_.push_back(raw_.nodes.at(number));
    raw_.nodes = {};
    for (RawMesh::Element& element : elements)
      for (int c = 0; c < corners_of(element.shape); ++c) {
        const std::int64_t place = place_among(numbers, element.corners[c]);
        if (place < 0)
          throw InputError(fmt::format("element {} has the node {}, which the file does not define",
                                       element.number, element.corners[c]));
        element.corners[c] = place;
      }
    for (MiddleNode& middle : middles_)
      for (std::int64_t& node : middle.around) node = place_among(numbers, node);
    for (RawMesh::NodeSet& set : raw_.node_sets) {
      for (std::int64_t& node : set.nodes) node = place_among(numbers, node);
      set.nodes.erase(std::remove(set.nodes.begin(), set.nodes.end(), -1), set.nodes.end());
    }
  }

  /// The points keep the order of their numbers in the file.
  void add_points() {
    point_of_.assign(file_points_.size(), -1);
    for (const RawMesh::Element& element : raw_.elements)
      for (int c = 0; is_cell(element) && c < corners_of(element.shape); ++c)
        point_of_[element.corners[c]] = 0;
    for (std::size_t node = 0; node < file_points_.size(); ++node) {
      if (point_of_[node] < 0) continue;
      point_of_[node] = static_cast<int>(mesh_.points.size());
      for (double& coordinate : mesh_.points.emplace_back(file_points_[node]))
        coordinate *= settings_.scale;
    }
  }

  /// A corner that is no node of a cell becomes -1.
  Element converted(const RawMesh::Element& raw) const {
    Element element{raw.number, raw.shape, {}, 0};
    for (int c = 0; c < corners_of(raw.shape); ++c) element.corners[c] = point_of_[raw.corners[c]];
    return element;
  }

  void add_cells() {
    add_points();
    Tagger tagger;
    mesh_.cells.reserve(raw_.elements.size());
    const RawMesh::Element* before = nullptr;
    int tag = 0;
    for (const RawMesh::Element& element : raw_.elements) {
      if (!is_cell(element)) continue;
      if (before == nullptr || before->groups != element.groups)
        tag = tagger.tag_of(element.groups);
      before = &element;
      Element& cell = mesh_.cells.emplace_back(converted(element));
      cell.tag = tag;
      for (int c = 0; c < corners_of(cell.shape); ++c)
        for (const double coordinate : mesh_.points[cell.corners[c]])
          if (!std::isfinite(coordinate))
            throw InputError(fmt::format("element {} has a coordinate that is not a finite number",
                                         element.number));
    }
    mesh_.labels.cells = tagger.groups(raw_, dimension_, false);
  }

  void flatten() {
    Point spread{};
    const Point first = mesh_.points[0];
    for (Point& point : mesh_.points)
      for (int d = 0; d < 3; ++d) {
        spread[d] = std::max(spread[d], std::abs(point[d] - first[d]));
        if (d >= dimension_) point[d] = 0;
      }
    // Single precision leaves noise of about 1e-7 in each step that made the coordinates.
    const double extent = std::max(spread[0], dimension_ > 1 ? spread[1] : 0);
    for (int d = dimension_; d < 3; ++d)
      if (spread[d] > 1e-5 * extent + std::min(1e-6 * std::abs(first[d]), 1e-3 * extent))
        throw InputError(
            fmt::format("the mesh is not flat: {} varies by {:g}, but Mesh/Dimension is {}",
                        "xyz"[d], spread[d], dimension_));
      else if (spread[d] > 1e-7 * extent)
        mesh_.labels.notes.push_back(
            fmt::format("{} varies by {:g}, which is taken for rounding", "xyz"[d], spread[d]));
  }

  struct Side {
    FaceKey key;
    int cell;
    int side;
  };

  /// The sides of all cells, with those that coincide next to each other.
  std::vector<Side> sorted_sides() const {
    const auto for_each_side = [&](auto body) {
      for (int cell = 0; cell < static_cast<int>(mesh_.cells.size()); ++cell) {
        int side = 0;
        for (const std::vector<int>& corners : faces_of(mesh_.cells[cell].shape))
          body(Side{key_of(face_of(mesh_.cells[cell], corners)), cell, side++});
      }
    };
    // By their highest point first, which leaves many short sorts.
    std::vector<std::ptrdiff_t> starts(mesh_.points.size() + 2);
    for_each_side([&](const Side& side) { ++starts[side.key[3] + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Side> sides(starts.back());
    for_each_side([&](const Side& side) { sides[starts[side.key[3] + 1]++] = side; });
    for (std::size_t point = 0; point < mesh_.points.size(); ++point)
      std::sort(sides.begin() + starts[point], sides.begin() + starts[point + 1],
                [](const Side& a, const Side& b) {
                  return std::tie(a.key, a.cell) < std::tie(b.key, b.cell);
                });
    return sides;
  }

  void add_faces() {
    std::map<FaceKey, std::vector<int>> groups_of;
    for (const RawMesh::Element& element : raw_.elements)
      if (!is_cell(element)) {
        std::vector<int>& groups = groups_of[key_of(converted(element))];
        groups.insert(groups.end(), element.groups.begin(), element.groups.end());
      }
    std::size_t n_strays = groups_of.size();

    raw_.elements = std::vector<RawMesh::Element>();
    std::vector<bool> is_in_group(mesh_.points.size());
    for (const auto& face : groups_of)
      for (const int point : face.first)
        if (point >= 0) is_in_group[point] = true;
    Tagger tagger;
    const std::vector<Side> sides = sorted_sides();
    for (auto first = sides.begin(), end = first; first != sides.end(); first = end) {
      end = std::find_if(first, sides.end(), [&](const Side& s) { return s.key != first->key; });
      if (end - first > 2)
        throw InputError(
            fmt::format("element {} has a face that two other elements have too; the cells overlap",
                        mesh_.cells[first[2].cell].number));
      const bool is_inner = end - first == 2;
      const bool may_be_in_group =
          std::all_of(first->key.begin(), first->key.end(),
                      [&](int point) { return point < 0 || is_in_group[point]; });
      const auto groups = may_be_in_group ? groups_of.find(first->key) : groups_of.end();
      n_strays -= groups == groups_of.end() ? 0 : 1;
      if (is_inner && (groups == groups_of.end() || groups->second.empty())) continue;
      const Element& cell = mesh_.cells[first->cell];
      mesh_.faces.push_back(face_of(cell, faces_of(cell.shape)[first->side]));
      mesh_.faces.back().tag =
          tagger.tag_of(groups == groups_of.end() ? std::vector<int>() : groups->second, is_inner);
    }
    if (n_strays > 0)
      mesh_.labels.notes.push_back(
          fmt::format("{} elements of dimension {} are no faces of cells, and are left out",
                      n_strays, dimension_ - 1));
    mesh_.labels.boundaries = tagger.groups(raw_, dimension_ - 1, true);
    mesh_.labels.boundaries.non_groups = std::move(raw_.non_boundaries);
  }

  RawMesh raw_;
  const MeshSettings& settings_;
  int dimension_;
  TaggedMesh mesh_;
  /// Both in the order of the file's node numbers
  std::vector<Point> file_points_;
  std::vector<int> point_of_;
  std::vector<MiddleNode> middles_;
};

}  // namespace

FaceKey key_of(const TaggedMesh::Element& face) {
  FaceKey key{-1, -1, -1, -1};
  std::copy_n(face.corners.begin(), std::min(corners_of(face.shape), 4), key.begin());
  std::sort(key.begin(), key.end());
  return key;
}

TaggedMesh tag_mesh(RawMesh raw, const MeshSettings& settings) {
  return MeshTagger(std::move(raw), settings).run();
}

}  // namespace spoc
