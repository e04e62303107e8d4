#include "spoc/mesh/import/tagged_mesh.h"

#include <fmt/format.h>

#include <numeric>
#include <set>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/first_fault.h"
#include "spoc/base/hash.h"
#include "spoc/base/text.h"
#include "spoc/mesh/import/face_matching.h"
#include "spoc/mesh/import/file_bulges.h"
#include "spoc/mesh/import/tagger.h"
#include "spoc/mesh/readers/collapsed_elements.h"

namespace spoc {
namespace {

using Element = TaggedMesh::Element;

/// With each corner c as `index_of(c)`, and as the simpler shape that it may be
template <class IndexOf>
Element converted(const ListedElement& listed, IndexOf index_of) {
  Element element{listed.number(), listed.shape(), {}, 0, listed.position()};
  const int n_corners = corners_of(element.shape);
  for (int c = 0; c < n_corners; ++c) element.corners[c] = index_of(listed.nodes()[c]);
  if (!has_repeat(element.corners.data(), n_corners)) return element;
  RawMesh::Element raw{element.number, element.shape, {}, {}};
  std::copy(element.corners.begin(), element.corners.end(), raw.corners.begin());
  reduce_collapsed(raw);
  element.shape = raw.shape;
  element.corners = {};
  for (int c = 0; c < corners_of(raw.shape); ++c)
    element.corners[c] = static_cast<int>(raw.corners[c]);
  return element;
}

/// Gmsh's format 2.2 repeats a cell for each of its groups. The first one gets them all.
void merge_repeats(std::vector<Element>& cells, std::size_t n_points, Tagger& tagger) {
  struct Mark {
    std::uint32_t hash;
    int cell;
    bool operator<(const Mark& other) const {
      return hash != other.hash ? hash < other.hash : cell < other.cell;
    }
  };
  // By their highest point first, which leaves many short sorts.
  const auto highest = [](const Element& cell) {
    return *std::max_element(cell.corners.begin(), cell.corners.end());
  };
  std::vector<std::ptrdiff_t> starts(n_points + 2);
  for (const Element& cell : cells) ++starts[highest(cell) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Mark> marks(cells.size());
  for (int k = 0; k < static_cast<int>(cells.size()); ++k) {
    std::uint64_t sum = 0;
    for (int c = 0; c < corners_of(cells[k].shape); ++c) sum += mix(cells[k].corners[c]);
    marks[starts[highest(cells[k]) + 1]++] = {static_cast<std::uint32_t>(sum), k};
  }
  for (std::size_t point = 0; point < n_points; ++point)
    std::sort(marks.begin() + starts[point], marks.begin() + starts[point + 1]);

  constexpr int tag_of_repeat = -1;
  for (auto first = marks.begin(); first != marks.end(); ++first)
    for (auto other = first + 1; other != marks.end() && other->hash == first->hash; ++other) {
      Element& kept = cells[first->cell];
      Element& repeat = cells[other->cell];
      if (kept.tag == tag_of_repeat) break;
      if (kept.shape != repeat.shape ||
          !std::is_permutation(kept.corners.begin(), kept.corners.end(), repeat.corners.begin()))
        continue;
      std::set<int> groups = tagger.groups_of(kept.tag);
      for (const int id : tagger.groups_of(std::exchange(repeat.tag, tag_of_repeat)))
        groups.insert(id);
      kept.tag = tagger.own_tag(groups);
    }
  cells.erase(std::remove_if(cells.begin(), cells.end(),
                             [](const Element& cell) { return cell.tag == tag_of_repeat; }),
              cells.end());
}

class MeshTagger {
 public:
  MeshTagger(const Communicator& comm, LoadedMesh loaded, const MeshSettings& settings)
      : comm_(comm),
        loaded_(std::move(loaded)),
        info_(loaded_.info),
        settings_(settings),
        dimension_(settings.dimension) {}

  TaggedMesh run() {
    take_elements();
    add_faces(comm_, file_faces_, is_shared_, info_, dimension_, mesh_);
    refuse_hanging_nodes(comm_, mesh_);
    if (settings_.contacts.empty() && info_.contacts.empty() && has_coinciding_nodes(comm_, mesh_))
      mesh_.labels.notes.emplace_back(
          "some nodes coincide without being merged, so the mesh has a boundary between them");
    return std::move(mesh_);
  }

 private:
  void take_elements() {
    const NodeDirectory directory(comm_, loaded_);
    check_dimension();
    const bool is_curved = follows_other_nodes(comm_, settings_, loaded_);
    note_groups_without_use();
    mesh_.labels.notes = info_.notes;
    mesh_.labels.warnings = info_.warnings;
    mesh_.labels.is_from_file = true;
    mesh_.labels.contacts = info_.contacts;
    add_periodic_maps(directory);

    const MeshRegion region(comm_, loaded_, directory, dimension_, is_curved);
    const std::vector<int> point_of = add_points(region);
    add_cells(region, point_of);
    flatten();
    if (is_curved)
      mesh_.bulges =
          bulges_from_file(comm_, settings_, info_.node_order, region, point_of, is_shared_, mesh_);
    list_file_faces(region);
    loaded_.element_words = std::vector<std::int64_t>();
  }

  void check_dimension() {
    int own = 0;
    loaded_.for_each_element(
        [&](const ListedElement& element) { own = std::max(own, dimension_of(element.shape())); });
    if (const auto highest = static_cast<int>(comm_.max(own)); highest != dimension_)
      throw InputError(fmt::format(
          "the mesh's elements have dimension {}, but Mesh/Dimension is {}{}", highest, dimension_,
          highest < dimension_
              ? "; note that Gmsh saves only the physical groups once there are any"
              : ""));
    if (!info_.axisymmetric_type.empty() && dimension_ == 2 && !settings_.has_chosen_coordinates)
      throw InputError(
          fmt::format("its elements of the type '{}' are axisymmetric; set Mesh/Coordinates = "
                      "axisymmetric, or cartesian for a plane problem",
                      info_.axisymmetric_type));
  }

  void note_groups_without_use() {
    using Key = std::array<int, 2>;
    std::set<Key> own;
    loaded_.for_each_element([&](const ListedElement& element) {
      const int dimension = dimension_of(element.shape());
      for (int k = 0; dimension < dimension_ - 1 && k < element.n_groups(); ++k)
        if (const auto id = static_cast<int>(element.groups()[k]);
            id != 0 && info_.weak_groups.count({dimension, id}) == 0)
          own.insert({dimension, id});
    });
    const std::vector<Key> all = all_gather(comm_, std::vector<Key>(own.begin(), own.end()));
    std::vector<std::string> names;
    for (const auto& [dimension, id] : std::set<Key>(all.begin(), all.end())) {
      const auto name = info_.group_names.find({dimension, id});
      names.push_back(name != info_.group_names.end() ? name->second : std::to_string(id));
      info_.non_boundaries.try_emplace(
          folded(names.back()), fmt::format("its elements are {}, and a condition needs faces",
                                            dimension_ == 3 ? "points or lines" : "points"));
    }
    if (!names.empty())
      info_.notes.push_back(
          fmt::format("the {} of these groups are no boundaries, and are left out: {}",
                      dimension_ == 3 ? "points and lines" : "points", first_few(names)));
  }

  /// Each piece of a file may have them all.
  void add_periodic_maps(const NodeDirectory& directory) {
    std::vector<std::int64_t> numbers;
    for (const MeshInfo::PeriodicLink& link : info_.periodic_links)
      numbers.insert(numbers.end(), link.nodes.begin(), link.nodes.end());
    const std::vector<NodeDirectory::Entry> nodes = directory.look_up(numbers);
    std::vector<AffineMap>& maps = mesh_.labels.periodic_maps;
    for (std::size_t k = 0; k < info_.periodic_links.size(); ++k) {
      const MeshInfo::PeriodicLink& link = info_.periodic_links[k];
      const NodeDirectory::Entry& to = nodes[2 * k];
      const NodeDirectory::Entry& from = nodes[2 * k + 1];
      if (link.dimension != dimension_ - 1 || (link.is_by_nodes && (to.id < 0 || from.id < 0)))
        continue;
      AffineMap map = link.map;
      if (link.is_by_nodes) map.shift = from_to(from.place, to.place);
      for (double& coordinate : map.shift) coordinate *= settings_.scale;
      const auto is_same = [&](const AffineMap& other) {
        return other.matrix == map.matrix && other.shift == map.shift;
      };
      if (std::none_of(maps.begin(), maps.end(), is_same)) maps.push_back(map);
    }
  }

  /// Returns the point for each of the region's nodes; -1 if it is no corner of a cell.
  std::vector<int> add_points(const MeshRegion& region) {
    std::vector<int> point_of(region.nodes.size(), -1);
    for (std::size_t node = 0; node < region.nodes.size(); ++node) {
      if (!region.is_corner_of_cell[node]) continue;
      point_of[node] = static_cast<int>(mesh_.points.size());
      mesh_.point_ids.push_back(region.nodes[node].id);
      is_shared_.push_back(region.is_shared[node]);
      for (double& coordinate : mesh_.points.emplace_back(region.nodes[node].place))
        coordinate *= settings_.scale;
    }
    return point_of;
  }

  void add_cells(const MeshRegion& region, const std::vector<int>& point_of) {
    Tagger tagger;
    mesh_.cells.reserve(region.elements.size());
    const ListedElement* before = nullptr;
    int tag = 0;
    for (const ListedElement& element : region.elements) {
      if (dimension_of(element.shape()) != dimension_) continue;
      const std::int64_t* const end = element.end();
      if (before == nullptr || !std::equal(element.groups(), end, before->groups(),
                                           before->groups() + before->n_groups()))
        tag = tagger.own_tag({element.groups(), end});
      before = &element;
      mesh_.cells.push_back(converted(element, [&](std::int64_t node) { return point_of[node]; }));
      mesh_.cells.back().tag = tag;
    }
    merge_repeats(mesh_.cells, mesh_.points.size(), tagger);
    std::vector<bool> is_used(tagger.n_own_tags());
    for (const Element& cell : mesh_.cells) is_used[cell.tag] = true;
    const std::vector<int> tags = tagger.agree(comm_, is_used);
    for (Element& cell : mesh_.cells) cell.tag = tags[cell.tag];
    mesh_.labels.cells = tagger.groups(info_, dimension_, false);
    agree_on_first_fault(comm_, [&] { refuse_infinite_points(); });
  }

  void refuse_infinite_points() const {
    const auto is_finite = [](const Point& point) {
      return std::all_of(point.begin(), point.end(), [](double x) { return std::isfinite(x); });
    };
    if (std::all_of(mesh_.points.begin(), mesh_.points.end(), is_finite)) return;
    for (const Element& cell : mesh_.cells)
      for (int c = 0; c < corners_of(cell.shape); ++c)
        if (!is_finite(mesh_.points[cell.corners[c]]))
          throw FaultAt(
              cell.position,
              fmt::format("element {} has a coordinate that is not a finite number", cell.number));
  }

  Point first_point() const {
    std::vector<NumberedNode> own;
    if (!mesh_.points.empty()) own.push_back({mesh_.point_ids[0], mesh_.points[0]});
    const std::vector<NumberedNode> all = all_gather(comm_, own);
    return std::min_element(
               all.begin(), all.end(),
               [](const NumberedNode& a, const NumberedNode& b) { return a.number < b.number; })
        ->place;
  }

  void flatten() {
    Point spread{};
    const Point first = first_point();
    for (Point& point : mesh_.points)
      for (int d = 0; d < 3; ++d) {
        spread[d] = std::max(spread[d], std::abs(point[d] - first[d]));
        if (d >= dimension_) point[d] = 0;
      }
    comm_.max_in_place(spread.data(), spread.size());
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

  void list_file_faces(const MeshRegion& region) {
    for (const ListedElement& element : region.elements) {
      if (dimension_of(element.shape()) == dimension_) continue;
      const FaceKey key =
          key_of(converted(element, [&](std::int64_t node) { return region.nodes[node].id; }));
      if (element.n_groups() == 0) file_faces_.push_back({key, 0, false});
      for (int k = 0; k < element.n_groups(); ++k)
        file_faces_.push_back({key, static_cast<int>(element.groups()[k]), true});
    }
  }

  Communicator comm_;
  LoadedMesh loaded_;
  MeshInfo& info_;
  const MeshSettings& settings_;
  int dimension_;
  TaggedMesh mesh_;
  /// By point, as in MeshRegion
  std::vector<bool> is_shared_;
  std::vector<FaceInGroup> file_faces_;
};

}  // namespace

FaceKey key_of(const TaggedMesh::Element& face) {
  FaceKey key{-1, -1, -1, -1};
  std::copy_n(face.corners.begin(), std::min(corners_of(face.shape), 4), key.begin());
  return in_order(key);
}

TaggedMesh::Element face_of(const TaggedMesh::Element& cell, int side, int tag) {
  constexpr std::array by_count{Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral};
  const std::vector<int>& corners = faces_of(cell.shape)[side];
  Element face{cell.number, by_count.at(corners.size() - 1), {}, tag, cell.position};
  for (std::size_t k = 0; k < corners.size(); ++k) face.corners[k] = cell.corners[corners[k]];
  return face;
}

TaggedMesh tag_mesh(const Communicator& comm, LoadedMesh loaded, const MeshSettings& settings) {
  return MeshTagger(comm, std::move(loaded), settings).run();
}

}  // namespace spoc
