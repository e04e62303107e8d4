#include "spoc/mesh/import/file_bulges.h"

#include <cmath>
#include <limits>

#include "spoc/base/all_to_all.h"
#include "spoc/base/hash.h"
#include "spoc/mesh/readers/middle_nodes.h"

namespace spoc {
namespace {

class SiteTable {
 public:
  explicit SiteTable(MeshInfo::NodeOrder order) : order_(order) {}

  const std::vector<std::vector<int>>& of(const ListedElement& element) {
    const int count = element.n_nodes() - corners_of(element.shape());
    const auto [entry, is_new] = known_.try_emplace({element.shape(), count});
    if (is_new) entry->second = sites_of_other_nodes(element.shape(), order_, count);
    return entry->second;
  }

 private:
  MeshInfo::NodeOrder order_;
  std::map<std::pair<Shape, int>, std::vector<std::vector<int>>> known_;
};

struct Middle {
  /// Of the element that gives it
  std::int64_t position = std::numeric_limits<std::int64_t>::max();
  /// From the mean of the corners around it; 0 where no element gives one
  Point offset{};
};

Point offset_of(const MeshSettings& settings, const MeshRegion& region,
                const ListedElement& element, const std::vector<int>& site, std::int64_t node) {
  Point offset{};
  for (const int corner : site)
    for (int d = 0; d < settings.dimension; ++d)
      offset[d] += (region.nodes[node].place[d] - region.nodes[element.nodes()[corner]].place[d]) /
                   static_cast<double>(site.size());
  for (double& coordinate : offset) coordinate *= settings.scale;
  if (!std::isfinite(length_of(offset)))
    throw InputError("a mid-side node has a coordinate that is not a finite number");
  return offset;
}

/// For each site, the middle from the first element on any rank that has one.
void agree_on_middles(const Communicator& comm, const std::vector<int>& point_ids,
                      std::map<FaceKey, Middle>& middles) {
  struct Claim {
    FaceKey site;
    Middle middle;
  };
  std::vector<FaceKey> sites;
  std::vector<int> keepers;
  std::vector<std::vector<Claim>> claims(comm.size());
  for (const auto& [points, middle] : middles) {
    FaceKey& site = sites.emplace_back(points);
    for (int& corner : site) corner = corner < 0 ? -1 : point_ids[corner];
    claims[keepers.emplace_back(keeper_of(hash_of(site), comm))].push_back({site, middle});
  }
  std::map<FaceKey, Middle> firsts;
  for (const Claim& claim : all_to_all(comm, claims))
    if (Middle& first = firsts[claim.site]; claim.middle.position < first.position)
      first = claim.middle;
  const std::vector<Middle> answers =
      ask_ranks<Middle>(comm, sites, keepers, [&](const FaceKey& site) { return firsts[site]; });
  auto answer = answers.begin();
  for (auto& entry : middles) entry.second = *answer++;
}

}  // namespace

bool follows_other_nodes(const Communicator& comm, const MeshSettings& settings, LoadedMesh& mesh) {
  SiteTable sites(mesh.info.node_order);
  bool has_others = false;
  bool has_rare_kind = false;
  mesh.for_each_element([&](const ListedElement& element) {
    if (element.n_nodes() == corners_of(element.shape()) ||
        dimension_of(element.shape()) != settings.dimension)
      return;
    has_others = true;
    has_rare_kind = has_rare_kind || (settings.dimension > 1 && sites.of(element).empty());
  });
  if (!comm.any(has_others)) return false;
  if (!settings.is_quadratic)
    mesh.info.notes.emplace_back(
        "second-order elements are read by their corners, as are those of higher orders; "
        "Mesh/Elements = p2 or q2 follows their curved sides");
  else if (comm.any(has_rare_kind))
    mesh.info.warnings.emplace_back(
        "the file's elements are of an order above two, or of a rare kind, and are read by their "
        "corners, so curved sides become flat; save the mesh with second-order elements");
  else
    return settings.dimension > 1;
  return false;
}

Bulges bulges_from_file(const Communicator& comm, const MeshSettings& settings,
                        MeshInfo::NodeOrder order, const MeshRegion& region,
                        const std::vector<int>& point_of, const std::vector<bool>& is_shared,
                        const TaggedMesh& mesh) {
  // Each cell has the sites that its neighbours may have given a middle.
  std::map<FaceKey, Middle> shared;
  for (const TaggedMesh::Element& cell : mesh.cells)
    for (const std::vector<int>& site : middle_sites_of(cell.shape))
      if (std::all_of(site.begin(), site.end(), [&](int c) { return is_shared[cell.corners[c]]; }))
        shared[key_of(cell, site)];

  Bulges bulges;
  SiteTable table(order);
  // Faces come after edges.
  for (const std::size_t n_around : {2, 4}) {
    comm.agree_on<InputError>([&] {
      for (const ListedElement& element : region.elements) {
        if (dimension_of(element.shape()) != settings.dimension) continue;
        const std::int64_t* next = element.nodes() + corners_of(element.shape());
        for (const std::vector<int>& site : table.of(element)) {
          const std::int64_t node = *next++;
          if (site.size() != n_around || node < 0) continue;
          const Point offset = offset_of(settings, region, element, site, node);
          std::vector<int> around = site;
          for (int& corner : around) corner = point_of[element.nodes()[corner]];
          if (const auto found = shared.find(site_key(around)); found == shared.end())
            bulges.set(around, offset, mesh.points);
          else if (element.position() < found->second.position)
            found->second = {element.position(), offset};
        }
      }
    });
    agree_on_middles(comm, mesh.point_ids, shared);
    for (const TaggedMesh::Element& cell : mesh.cells)
      for (const std::vector<int>& site : middle_sites_of(cell.shape)) {
        const auto found = site.size() == n_around ? shared.find(key_of(cell, site)) : shared.end();
        if (found == shared.end() || found->second.position == Middle().position) continue;
        std::vector<int> around = site;
        for (int& corner : around) corner = cell.corners[corner];
        bulges.set(around, found->second.offset, mesh.points);
      }
  }
  return bulges;
}

}  // namespace spoc
