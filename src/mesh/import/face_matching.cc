// A side that a rank cannot settle alone goes to the rank that keeps the record of its corners.
#include "spoc/mesh/import/face_matching.h"

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <tuple>

#include "spoc/base/all_to_all.h"
#include "spoc/base/first_fault.h"
#include "spoc/base/hash.h"
#include "spoc/mesh/import/tagger.h"

namespace spoc {
namespace {

using Element = TaggedMesh::Element;

struct OpenSide {
  /// By the ids of its corners
  FaceKey key;
  /// Of its cell
  std::int64_t position;
  std::int64_t number;
  int rank;
  int cell;
  int side;
};

/// The cells that have each point as their highest or second highest: a side's highest corner is
/// one of these two in a simplex. Other cells are listed at all their corners.
struct CellsAtPoints {
  explicit CellsAtPoints(const TaggedMesh& mesh) : starts(mesh.points.size() + 2) {
    const auto for_each_entry = [&](auto body) {
      for (int cell = 0; cell < static_cast<int>(mesh.cells.size()); ++cell) {
        const Element& element = mesh.cells[cell];
        const int n_corners = corners_of(element.shape);
        const bool is_simplex = n_corners == dimension_of(element.shape) + 1;
        for (int c = 0; c < n_corners; ++c) {
          int n_higher = 0;
          bool is_repeat = false;
          for (int other = 0; other < n_corners; ++other) {
            n_higher += element.corners[other] > element.corners[c] ? 1 : 0;
            is_repeat = is_repeat || (other < c && element.corners[other] == element.corners[c]);
          }
          if (!is_repeat && (!is_simplex || n_higher < 2)) body(element.corners[c], cell);
        }
      }
    };
    for_each_entry([&](int point, int) { ++starts[point + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    cells.resize(starts.back());
    for_each_entry([&](int point, int cell) { cells[starts[point + 1]++] = cell; });
  }

  std::vector<std::size_t> starts;
  std::vector<int> cells;
};

/// All sides but the pairs that only this rank knows of, for their keepers
std::vector<std::vector<OpenSide>> open_sides(const Communicator& comm, const TaggedMesh& mesh,
                                              const std::vector<bool>& is_shared) {
  struct Side {
    FaceKey key;
    int cell;
    int side;
  };
  const CellsAtPoints at(mesh);
  std::vector<std::vector<OpenSide>> outgoing(comm.size());
  std::vector<Side> sides;
  for (int point = 0; point < static_cast<int>(mesh.points.size()); ++point) {
    sides.clear();
    for (std::size_t k = at.starts[point]; k < at.starts[point + 1]; ++k) {
      const Element& cell = mesh.cells[at.cells[k]];
      int side = 0;
      for (const std::vector<int>& corners : faces_of(cell.shape)) {
        if (const FaceKey key = key_of(cell, corners); key[3] == point)
          sides.push_back({key, at.cells[k], side});
        ++side;
      }
    }
    std::sort(sides.begin(), sides.end(), [](const Side& a, const Side& b) {
      return std::tie(a.key[2], a.key[1], a.key[0]) < std::tie(b.key[2], b.key[1], b.key[0]);
    });
    for (auto first = sides.begin(), end = first; first != sides.end(); first = end) {
      end = std::find_if(first, sides.end(), [&](const Side& s) { return s.key != first->key; });
      FaceKey key = first->key;
      if (end - first == 2 &&
          std::any_of(key.begin(), key.end(), [&](int k) { return k >= 0 && !is_shared[k]; }))
        continue;
      for (int& corner : key) corner = corner < 0 ? -1 : mesh.point_ids[corner];
      for (auto side = first; side != end; ++side)
        outgoing[keeper_of(hash_of(key), comm)].push_back({key, mesh.cells[side->cell].position,
                                                           mesh.cells[side->cell].number,
                                                           comm.rank(), side->cell, side->side});
    }
  }
  return outgoing;
}

void refuse_overlaps(const Communicator& comm, const std::vector<OpenSide>& sorted) {
  const OpenSide* third = nullptr;
  for (std::size_t k = 2; k < sorted.size(); ++k)
    if (sorted[k].key == sorted[k - 2].key &&
        (third == nullptr || sorted[k].position < third->position))
      third = &sorted[k];
  agree_on_first_fault(comm, [&] {
    if (third == nullptr) return;
    throw FaultAt(
        third->position,
        fmt::format("element {} has a face that two other elements have too; the cells overlap",
                    third->number));
  });
}

std::map<FaceKey, std::set<int>> groups_by_face(const Communicator& comm,
                                                const std::vector<FaceInGroup>& file_faces) {
  std::vector<std::vector<FaceInGroup>> outgoing(comm.size());
  for (const FaceInGroup& face : file_faces)
    outgoing[keeper_of(hash_of(face.key), comm)].push_back(face);
  std::map<FaceKey, std::set<int>> groups;
  for (const FaceInGroup& face : all_to_all(comm, outgoing))
    if (std::set<int>& ids = groups[face.key]; face.has_group) ids.insert(face.group);
  return groups;
}

}  // namespace

void add_faces(const Communicator& comm, const std::vector<FaceInGroup>& file_faces,
               const std::vector<bool>& is_shared, const MeshInfo& info, int dimension,
               TaggedMesh& mesh) {
  std::vector<OpenSide> sides = all_to_all(comm, open_sides(comm, mesh, is_shared));
  std::sort(sides.begin(), sides.end(), [](const OpenSide& a, const OpenSide& b) {
    return std::tie(a.key, a.position, a.side) < std::tie(b.key, b.position, b.side);
  });
  refuse_overlaps(comm, sides);

  struct TaggedSide {
    int cell;
    int side;
    int tag;
  };
  std::map<FaceKey, std::set<int>> unmatched = groups_by_face(comm, file_faces);
  Tagger tagger;
  std::vector<std::vector<TaggedSide>> replies(comm.size());
  for (std::size_t k = 0; k < sides.size(); ++k) {
    const OpenSide& first = sides[k];
    const bool is_inner = k + 1 < sides.size() && sides[k + 1].key == first.key;
    k += is_inner ? 1 : 0;
    const auto face = unmatched.extract(first.key);
    const std::set<int> groups = face.empty() ? std::set<int>() : face.mapped();
    if (!is_inner || !groups.empty())
      replies[first.rank].push_back({first.cell, first.side, tagger.own_tag(groups, is_inner)});
  }
  const std::vector<int> tags = tagger.agree(comm, std::vector<bool>(tagger.n_own_tags(), true));
  for (std::vector<TaggedSide>& reply : replies)
    for (TaggedSide& side : reply) side.tag = tags[side.tag];
  for (const TaggedSide& side : all_to_all(comm, replies))
    mesh.faces.push_back(face_of(mesh.cells[side.cell], side.side, side.tag));

  if (const double n_strays = comm.sum(static_cast<double>(unmatched.size())); n_strays > 0)
    mesh.labels.notes.push_back(
        fmt::format("{:.0f} elements of dimension {} are no faces of cells, and are left out",
                    n_strays, dimension - 1));
  mesh.labels.boundaries = tagger.groups(info, dimension - 1, true);
  mesh.labels.boundaries.non_groups = info.non_boundaries;
}

void refuse_hanging_nodes(const Communicator& comm, const TaggedMesh& mesh) {
  struct Edge {
    std::array<int, 2> ids;
    Point start;
    Point end;
  };
  std::vector<std::pair<int, int>> own;
  for (const Element& face : mesh.faces)
    for (int c = 0, n = corners_of(face.shape); n > 1 && c < n; ++c)
      own.insert(own.end(), {{face.corners[c], face.corners[(c + 1) % n]},
                             {face.corners[(c + 1) % n], face.corners[c]}});
  std::sort(own.begin(), own.end());
  own.erase(std::unique(own.begin(), own.end()), own.end());
  std::vector<std::vector<Edge>> outgoing(comm.size());
  for (const auto& [from, to] : own)
    outgoing[keeper_of(mix(mesh.point_ids[from]), comm)].push_back(
        {{mesh.point_ids[from], mesh.point_ids[to]}, mesh.points[from], mesh.points[to]});
  std::vector<Edge> edges = all_to_all(comm, outgoing);
  std::stable_sort(edges.begin(), edges.end(),
                   [](const Edge& a, const Edge& b) { return a.ids < b.ids; });
  const auto check = [](const Edge& whole, const Edge& half) {
    const Point to = from_to(whole.start, half.end);
    if (length_of(from_to(to, from_to(half.end, whole.end))) < 1e-6 * length_of(to))
      throw FaultAt(whole.ids[0],
                    fmt::format("the node at ({:g}, {:g}, {:g}) hangs in the middle of an edge; "
                                "give a mesh whose cells meet corner to corner",
                                half.end[0], half.end[1], half.end[2]));
  };
  agree_on_first_fault(comm, [&] {
    for (auto first = edges.begin(), end = first; first != edges.end(); first = end) {
      end = std::find_if(first, edges.end(),
                         [&](const Edge& e) { return e.ids[0] != first->ids[0]; });
      for (auto whole = first; whole != end; ++whole)
        for (auto half = first; half != end; ++half) check(*whole, *half);
    }
  });
}

bool has_coinciding_nodes(const Communicator& comm, const TaggedMesh& mesh) {
  // Such nodes lie on faces.
  std::vector<bool> is_on_face(mesh.points.size());
  for (const Element& face : mesh.faces)
    for (int c = 0; c < corners_of(face.shape); ++c) is_on_face[face.corners[c]] = true;
  std::vector<std::vector<NumberedNode>> outgoing(comm.size());
  for (std::size_t k = 0; k < mesh.points.size(); ++k)
    if (is_on_face[k])
      outgoing[keeper_of(hash_of(mesh.points[k]), comm)].push_back(
          {mesh.point_ids[k], mesh.points[k]});
  std::vector<NumberedNode> nodes = all_to_all(comm, outgoing);
  std::sort(nodes.begin(), nodes.end(),
            [](const NumberedNode& a, const NumberedNode& b) { return a.place < b.place; });
  const auto coincide = [](const NumberedNode& a, const NumberedNode& b) {
    return a.place == b.place && a.number != b.number;
  };
  return comm.any(std::adjacent_find(nodes.begin(), nodes.end(), coincide) != nodes.end());
}

}  // namespace spoc
