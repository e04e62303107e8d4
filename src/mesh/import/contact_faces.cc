#include "spoc/mesh/import/contact_faces.h"

#include <unordered_map>

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/hash.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

void find_tags(const Groups& groups, ContactPair& pair) {
  for (int k = 0; k < 2; ++k) {
    const Groups::Group* const group = groups.find(pair.names[k]);
    if (group == nullptr)
      throw InputError(fmt::format("{}: the mesh has no boundary '{}'; use one of: {}", pair.origin,
                                   printable(pair.names[k]), groups.list()));
    pair.names[k] = group->label();
    pair.tags[k].assign(groups.n_tags, false);
    for (const int tag : group->tags) pair.tags[k][tag] = true;
  }
  for (const int tag : groups.inner_tags)
    if (pair.tags[0][tag] != pair.tags[1][tag])
      throw InputError(fmt::format(
          "{}: '{}' has faces inside the part, which are in contact with themselves alone; give "
          "that group without a second one",
          pair.origin, printable(pair.names[pair.tags[0][tag] ? 0 : 1])));
}

bool joins_the_same(const ContactPair& a, const ContactPair& b) {
  return a.tags == b.tags || (a.tags[0] == b.tags[1] && a.tags[1] == b.tags[0]);
}

/// A face that is cut, as the keeper of one of its points knows it. Keys have the points' ids.
struct CutFace {
  int point;
  FaceKey key;
  int tag;
};

/// A side of a cell, at one of its points on a cut.
struct SideAtPoint {
  int point;
  FaceKey key;
  std::int64_t position;
  int rank;
  int cell;
  int corner;
  int side;
  /// Which of the point's copies the cell gets
  int copy = 0;
  /// If this is a cut face, and the later of its two cells; otherwise -1
  int new_tag = -1;
};

class MeshCutter {
 public:
  MeshCutter(const Communicator& comm, TaggedMesh& mesh) : comm_(comm), mesh_(mesh) {}

  void run() {
    send_cut_faces();
    std::vector<SideAtPoint> sides = all_to_all(comm_, sides_on_cuts());
    std::sort(sides.begin(), sides.end(), [](const SideAtPoint& a, const SideAtPoint& b) {
      return std::tie(a.point, a.key, a.position) < std::tie(b.point, b.key, b.position);
    });
    std::vector<std::vector<SideAtPoint>> replies(comm_.size());
    for (auto first = sides.begin(), end = first; first != sides.end(); first = end) {
      end =
          std::find_if(first, sides.end(), [&](const auto& s) { return s.point != first->point; });
      number_copies(first, end);
      for (auto side = first; side != end; ++side) replies[side->rank].push_back(*side);
    }
    apply(all_to_all(comm_, replies));
  }

 private:
  using Element = TaggedMesh::Element;
  using Iterator = std::vector<SideAtPoint>::iterator;

  int keeper(int id) const { return keeper_of(mix(id), comm_); }

  FaceKey with_ids(FaceKey key) const {
    for (int& point : key) point = point < 0 ? -1 : mesh_.point_ids[point];
    return key;
  }

  void send_cut_faces() {
    std::vector<std::vector<CutFace>> outgoing(comm_.size());
    for (const Element& face : mesh_.faces) {
      if (!mesh_.labels.boundaries.is_cut(face.tag)) continue;
      const FaceKey key = with_ids(key_of(face));
      for (const int id : key)
        if (id >= 0) outgoing[keeper(id)].push_back({id, key, face.tag});
    }
    for (const CutFace& face : all_to_all(comm_, outgoing)) cuts_[face.point][face.key] = face.tag;
  }

  std::vector<std::vector<SideAtPoint>> sides_on_cuts() const {
    std::vector<int> keepers;
    for (const int id : mesh_.point_ids) keepers.push_back(keeper(id));
    const std::vector<char> is_on_cut =
        ask_ranks<char>(comm_, mesh_.point_ids, keepers,
                        [&](int id) { return static_cast<char>(cuts_.count(id)); });
    std::vector<std::vector<SideAtPoint>> outgoing(comm_.size());
    for (int k = 0; k < static_cast<int>(mesh_.cells.size()); ++k) {
      const Element& cell = mesh_.cells[k];
      int side = 0;
      for (const std::vector<int>& corners : faces_of(cell.shape)) {
        for (const int c : corners)
          if (const int point = cell.corners[c]; is_on_cut[point] != 0)
            outgoing[keepers[point]].push_back({mesh_.point_ids[point],
                                                with_ids(key_of(cell, corners)), cell.position,
                                                comm_.rank(), k, c, side});
        ++side;
      }
    }
    return outgoing;
  }

  /// For the sides at one point. Each set of joined cells is named by its first.
  void number_copies(Iterator first, Iterator end) const {
    const std::map<FaceKey, int>& cuts = cuts_.at(first->point);
    std::map<std::int64_t, std::int64_t> leaders;
    for (auto side = first; side != end; ++side) leaders[side->position] = side->position;
    for (auto side = first + 1; side != end; ++side) {
      if (side->key != (side - 1)->key) continue;
      if (const auto cut = cuts.find(side->key); cut != cuts.end()) {
        side->new_tag = cut->second;
        continue;
      }
      const auto [kept, merged] =
          std::minmax({leaders[side->position], leaders[(side - 1)->position]});
      for (auto& entry : leaders) entry.second = entry.second == merged ? kept : entry.second;
    }
    std::map<std::int64_t, int> copies;
    for (const auto& entry : leaders) copies.try_emplace(entry.second, copies.size());
    for (auto side = first; side != end; ++side) side->copy = copies[leaders[side->position]];
  }

  /// The copies of a point follow it, so both sides of a cut keep their corners in the same order.
  /// Returns the first copy of each point.
  std::vector<int> add_copies(const std::vector<SideAtPoint>& sides) {
    std::vector<int> counts(mesh_.points.size(), 1);
    int most = 1;
    for (const SideAtPoint& side : sides) {
      int& count = counts[mesh_.cells[side.cell].corners[side.corner]];
      most = std::max(most, count = std::max(count, side.copy + 1));
    }
    most = static_cast<int>(comm_.max(most));
    if (comm_.any(!counts.empty() &&
                  mesh_.point_ids.back() >= std::numeric_limits<int>::max() / most))
      throw InputError("the mesh has too many nodes to be cut along its contacts");
    const std::vector<Point> points = std::exchange(mesh_.points, {});
    const std::vector<int> ids = std::exchange(mesh_.point_ids, {});
    std::vector<int> first_copies;
    for (std::size_t k = 0; k < points.size(); ++k) {
      first_copies.push_back(static_cast<int>(mesh_.points.size()));
      for (int copy = 0; copy < counts[k]; ++copy) {
        mesh_.points.push_back(points[k]);
        mesh_.point_ids.push_back(most * ids[k] + copy);
      }
    }
    return first_copies;
  }

  void apply(const std::vector<SideAtPoint>& sides) {
    const std::vector<int> first_copies = add_copies(sides);
    const Bulges bulges = std::exchange(mesh_.bulges, mesh_.bulges.renumbered(first_copies));
    std::map<std::int64_t, std::pair<Element, int>> cells_before;
    for (const SideAtPoint& side : sides)
      cells_before.try_emplace(side.position, mesh_.cells[side.cell], side.cell);
    for (std::vector<Element>* elements : {&mesh_.cells, &mesh_.faces})
      for (Element& element : *elements)
        for (int c = 0; c < corners_of(element.shape); ++c)
          element.corners[c] = first_copies[element.corners[c]];
    for (const SideAtPoint& side : sides)
      mesh_.cells[side.cell].corners[side.corner] =
          first_copies[cells_before.at(side.position).first.corners[side.corner]] + side.copy;

    for (Element& face : mesh_.faces) {
      const auto found = cells_before.find(face.position);
      if (found == cells_before.end()) continue;
      const auto& [before, cell] = found->second;
      for (int c = 0; c < corners_of(face.shape); ++c)
        for (int k = 0; k < corners_of(before.shape); ++k)
          if (face.corners[c] == first_copies[before.corners[k]])
            face.corners[c] = mesh_.cells[cell].corners[k];
    }
    for (const SideAtPoint& side : sides)
      if (side.new_tag >= 0 && side.point == side.key[3])
        mesh_.faces.push_back(face_of(mesh_.cells[side.cell], side.side, side.new_tag));
    for (const auto& [position, known] : cells_before)
      mesh_.bulges.copy(bulges, known.first.shape, known.first.corners,
                        mesh_.cells[known.second].corners);
  }

  const Communicator& comm_;
  TaggedMesh& mesh_;
  /// By the id of a point that this rank keeps: the tags of the cut faces there
  std::unordered_map<int, std::map<FaceKey, int>> cuts_;
};

}  // namespace

void resolve_contacts(const MeshSettings& settings, MeshLabels& labels) {
  Groups& groups = labels.boundaries;
  std::vector<ContactPair> wanted = settings.contacts;
  for (ContactPair& pair : std::exchange(labels.contacts, {})) {
    pair.origin = fmt::format("{}: Mesh/File: {}: {}", settings.file_place, settings.file.string(),
                              pair.origin);
    if (settings.takes_contacts_from_file) wanted.push_back(pair);
  }
  for (ContactPair& pair : wanted) {
    find_tags(groups, pair);
    if (std::any_of(labels.contacts.begin(), labels.contacts.end(),
                    [&](const ContactPair& other) { return joins_the_same(pair, other); })) {
      if (pair.entry < 0) continue;
      throw InputError(
          fmt::format("{}: '{}' is given twice", pair.origin, printable(pair.label())));
    }
    for (int tag = 0; tag < groups.n_tags; ++tag)
      if (pair.has(tag) && !(pair.is_bonded && groups.is_inner(tag)))
        groups.contact_tags.push_back(tag);
    labels.contacts.push_back(pair);
  }
}

void cut_along_contacts(const Communicator& comm, TaggedMesh& mesh) {
  const Groups& groups = mesh.labels.boundaries;
  if (std::any_of(groups.inner_tags.begin(), groups.inner_tags.end(),
                  [&](int tag) { return groups.is_cut(tag); }))
    MeshCutter(comm, mesh).run();
}

}  // namespace spoc
