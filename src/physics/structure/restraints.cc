#include "spoc/physics/structure/restraints.h"

#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

using Eigen::Vector3d;

/// Faces at a node whose normals differ by less than 35 degrees are one curved surface.
constexpr double cosine_of_an_edge = 0.82;
/// A normal that is this close to the directions so far adds none.
constexpr double least_new_part = 0.05;

/// What holds the faces of one tag.
struct Hold {
  unsigned axes = 0;
  bool has_normal = false;
};

/// What one face asks of one of its nodes.
struct Demand {
  GlobalIndex node;
  int tag;
  Point normal;
};

void reject_contradictions(const std::vector<Support>& supports, const Groups& boundaries) {
  std::map<const Groups::Group*, const Support*> earlier;
  for (const Support& support : supports)
    for (const std::string& name : support.boundaries.entries[0].names) {
      const Support& other = *earlier.try_emplace(boundaries.find(name), &support).first->second;
      if (other.axes != support.axes || other.holds_normal != support.holds_normal)
        throw InputError(fmt::format(
            "{}: two supports contradict each other, as they hold '{}' in different ways; name it "
            "once, with all its directions",
            support.boundaries.origin, printable(name)));
    }
}

void require_faces(const std::vector<Support>& supports, const Groups& boundaries,
                   const MeshLevel& mesh) {
  std::vector<double> has_faces(boundaries.n_tags);
  for (const BoundaryFace& face : mesh.boundary) has_faces[face.tag] = 1;
  mesh.nodes->comm().max_in_place(has_faces.data(), has_faces.size());
  for (const Support& support : supports)
    for (const std::string& name : support.boundaries.entries[0].names)
      if (const Groups::Group* group = boundaries.find(name);
          group != nullptr && std::none_of(group->tags.begin(), group->tags.end(),
                                           [&](int tag) { return has_faces[tag] != 0; }))
        throw InputError(fmt::format("{}: the boundary '{}' has no faces, so it holds nothing",
                                     support.boundaries.origin, printable(name)));
}

/// A face in two groups is held by both, and `all` means the faces that no support names.
std::vector<Hold> holds_by_tag(const std::vector<Support>& supports, const Groups& boundaries) {
  BoundaryList all;
  for (const Support& support : supports) {
    all.entries.push_back(support.boundaries.entries[0]);
    all.origin = support.boundaries.origin;
  }
  const std::vector<const Field*> last = values_by_tag(all, boundaries);
  std::vector<Hold> holds(boundaries.n_tags);
  for (std::size_t k = 0; k < supports.size(); ++k)
    for (int tag = 0; tag < boundaries.n_tags; ++tag) {
      const std::vector<std::string>& names = all.entries[k].names;
      const auto has_tag = [&](const std::string& name) {
        return folded(name) != "all" && boundaries.find(name)->has(tag);
      };
      if (last[tag] == &all.entries[k].value || std::any_of(names.begin(), names.end(), has_tag))
        holds[tag] = {holds[tag].axes | supports[k].axes,
                      holds[tag].has_normal || supports[k].holds_normal};
    }
  return holds;
}

/// By owned node, in an order that does not depend on the ranks.
std::map<LocalIndex, std::vector<Demand>> demands_of(const std::vector<Hold>& holds,
                                                     const GeneralSpace& space) {
  const Layout& nodes = *space.mesh().nodes;
  const std::vector<std::int64_t> offsets = nodes.comm().offsets(nodes.n_owned());
  std::vector<std::vector<Demand>> outgoing(nodes.comm().size());
  space.for_each_oriented_face(
      GeneralSpace::Points::nodes,
      [&](const BoundaryFace& face) {
        return holds[face.tag].axes != 0 || holds[face.tag].has_normal;
      },
      [&](const BoundaryFace& face, const ShapeTable& table) {
        for (std::size_t q = 0; q < table.n_points(); ++q) {
          const GlobalIndex node = nodes.global_index(table.nodes[table.node_at(q)]);
          outgoing[owner_of(node, offsets)].push_back({node, face.tag, table.normals[q]});
        }
      });
  std::vector<Demand> all = all_to_all(nodes.comm(), outgoing);
  std::sort(all.begin(), all.end(),
            [](const Demand& a, const Demand& b) { return a.normal < b.normal; });
  std::map<LocalIndex, std::vector<Demand>> by_node;
  for (const Demand& demand : all) by_node[nodes.local_index(demand.node)].push_back(demand);
  return by_node;
}

/// The faces at a node that make up one surface.
struct Surface {
  Vector3d sum = Vector3d::Zero();
  std::vector<Demand> faces;
};

std::vector<Surface> surfaces_of(const std::vector<Demand>& demands,
                                 const std::vector<Hold>& holds) {
  std::vector<Surface> surfaces;
  for (const Demand& demand : demands) {
    if (!holds[demand.tag].has_normal) continue;
    const Vector3d normal(demand.normal.data());
    const auto near = std::find_if(surfaces.begin(), surfaces.end(), [&](const Surface& surface) {
      return surface.sum.normalized().dot(normal) > cosine_of_an_edge;
    });
    Surface& surface = near != surfaces.end() ? *near : surfaces.emplace_back();
    surface.sum += normal;
    surface.faces.push_back(demand);
  }
  return surfaces;
}

/// By tag: the most that a face's normal differs from that of its surface.
std::vector<double> doubts_by_tag(const std::map<LocalIndex, std::vector<Demand>>& demands,
                                  const std::vector<Hold>& holds, const Communicator& comm) {
  std::vector<double> doubts(holds.size());
  for (const auto& entry : demands)
    for (const Surface& surface : surfaces_of(entry.second, holds))
      for (const Demand& face : surface.faces)
        doubts[face.tag] = std::max(
            doubts[face.tag], (Vector3d(face.normal.data()) - surface.sum.normalized()).norm());
  comm.max_in_place(doubts.data(), doubts.size());
  return doubts;
}

void add_if_new(Restraint restraint, std::vector<Restraint>& restraints) {
  for (auto other = restraints.rbegin();
       other != restraints.rend() && other->node == restraint.node; ++other)
    restraint.direction -= other->direction.dot(restraint.direction) * other->direction;
  if (restraint.direction.norm() < least_new_part) return;
  restraint.direction.normalize();
  restraints.push_back(restraint);
}

}  // namespace

std::vector<Restraint> restraints_of(const std::vector<Support>& supports, const Groups& boundaries,
                                     const GeneralSpace& space) {
  const MeshLevel& mesh = space.mesh();
  const std::vector<Hold> holds = holds_by_tag(supports, boundaries);
  reject_contradictions(supports, boundaries);
  require_faces(supports, boundaries, mesh);
  std::map<LocalIndex, std::vector<Demand>> demands = demands_of(holds, space);
  const std::vector<double> doubts = doubts_by_tag(demands, holds, mesh.nodes->comm());
  const double radius_of_axis = mesh.is_axisymmetric ? 1e-10 * mesh.extent().diameter() : -HUGE_VAL;
  for (LocalIndex i = 0; i < mesh.nodes->n_owned(); ++i)
    if (mesh.points[i][0] <= radius_of_axis) demands.try_emplace(i);

  std::vector<Restraint> restraints;
  for (const auto& [node, own] : demands) {
    unsigned axes = mesh.points[node][0] <= radius_of_axis ? 1 : 0;
    for (const Demand& demand : own) axes |= holds[demand.tag].axes;
    for (int d = 0; d < mesh.dimension(); ++d)
      if ((axes >> d & 1) != 0) restraints.push_back({node, Vector3d::Unit(d), 0});
    for (const Surface& surface : surfaces_of(own, holds)) {
      double doubt = 0;
      for (const Demand& face : surface.faces) doubt = std::max(doubt, doubts[face.tag]);
      add_if_new({node, surface.sum.normalized(), doubt}, restraints);
    }
  }
  return restraints;
}

}  // namespace spoc
