#include "spoc/physics/structure/observed_shape.h"

#include <cmath>

namespace spoc {
namespace {

using Eigen::Index;
using Eigen::Vector3d;

/// Normals that agree to this give the same value.
constexpr double same_normal = 1e-9;

void add_masses(const ShapeTable& table, const std::vector<int>& sites,
                std::vector<Eigen::Triplet<double>>& masses) {
  for (std::size_t i = 0; i < sites.size(); ++i)
    for (std::size_t j = 0; sites[i] >= 0 && j < sites.size(); ++j) {
      double sum = 0;
      for (std::size_t q = 0; q < table.n_points(); ++q)
        sum += table.weights[q] * table.values[table.entry(q, i)] * table.values[table.entry(q, j)];
      if (sites[j] >= 0) masses.emplace_back(sites[i], sites[j], sum);
    }
}

}  // namespace

ObservedShape::ObservedShape(const ProblemSettings& settings, const MeshLabels& labels,
                             const GeneralSpace& space)
    : space_(space), quantity_(settings.structure.observed) {
  const MeshLevel& mesh = space.mesh();
  const Communicator& comm = mesh.nodes->comm();
  const Region region(settings.observed_region, labels.cells);
  const BoundaryList& boundary = settings.equation.boundary.observed;
  const std::vector<const Field*> is_named = values_by_tag(boundary, labels.boundaries);
  Masses masses;
  comm.agree_on<InputError>([&] {
    if (boundary.entries.empty())
      return add_cells([&](LocalIndex cell) { return region.contains(mesh, cell); }, masses);
    add_faces(
        [&](const BoundaryFace& face) {
          return is_named[face.tag] != nullptr && region.contains(mesh, face.cell);
        },
        masses);
  });
  mass_.resize(n_sites(), n_sites());
  mass_.setFromTriplets(masses.begin(), masses.end());
  size_ = comm.sum(n_sites() > 0 ? mass_.sum() : 0);
  if (!(size_ > 0))
    settings.observed_region.key.reject(boundary.entries.empty()
                                            ? "no cell of the mesh has its centre in this region"
                                            : "no face of Objective/Boundary lies on a cell of it");
  choose_axes(settings.structure.target);
  make_entries();
  comm.agree_on<InputError>([&] { read_target(settings); });
}

int ObservedShape::site_at(const Site& site) {
  const auto [first, end] = sites_at_.equal_range(site.node);
  for (auto known = first; known != end; ++known)
    if (!quantity_.is_on_surface() ||
        (sites_[known->second].direction - site.direction).norm() <= same_normal)
      return known->second;
  const auto number = static_cast<int>(sites_.size());
  if (quantity_.kind != Quantity::Kind::slope) sites_at_.emplace(site.node, number);
  sites_.push_back(site);
  return number;
}

std::vector<int> ObservedShape::add_face(const ShapeTable& at_nodes) {
  std::vector<int> sites(at_nodes.nodes.size(), -1);
  for (std::size_t q = 0; q < at_nodes.n_points(); ++q)
    sites[at_nodes.node_at(q)] = site_at({at_nodes.nodes[at_nodes.node_at(q)], at_nodes.places[q],
                                          Vector3d(at_nodes.normals[q].data())});
  for (std::size_t q = 0; quantity_.kind == Quantity::Kind::slope && q < at_nodes.n_points(); ++q)
    for (std::size_t i = 0; i < sites.size(); ++i)
      if (sites[i] >= 0)
        slope_shares_.push_back({sites[at_nodes.node_at(q)], sites[i],
                                 Vector3d(at_nodes.gradients[at_nodes.entry(q, i)].data())});
  return sites;
}

void ObservedShape::add_faces(const Space::FaceFilter& is_observed, Masses& masses) {
  std::vector<std::vector<int>> by_face;
  space_.for_each_oriented_face(
      GeneralSpace::Points::nodes, is_observed,
      [&](const BoundaryFace&, const ShapeTable& table) { by_face.push_back(add_face(table)); });
  auto sites = by_face.begin();
  space_.for_each_face(
      Space::Rule::matrices, is_observed,
      [&](const BoundaryFace&, const ShapeTable& table) { add_masses(table, *sites++, masses); });
}

void ObservedShape::add_cells(const Space::CellFilter& is_observed, Masses& masses) {
  space_.for_each_cell(Space::Rule::matrices, is_observed, [&](const ShapeTable& table) {
    std::vector<int> sites;
    sites.reserve(table.nodes.size());
    for (const LocalIndex node : table.nodes)
      sites.push_back(site_at({node, space_.mesh().points[node], Vector3d::Zero()}));
    add_masses(table, sites, masses);
  });
}

// A flat surface has no slope along its normal.
void ObservedShape::choose_axes(const std::vector<Field>& target) {
  if (target.size() == 1) return axes_.push_back(quantity_.axis);
  for (int axis = 0; axis < static_cast<int>(target.size()); ++axis) {
    const bool is_needed = quantity_.kind != Quantity::Kind::slope || !target[axis].is_zero() ||
                           std::any_of(sites_.begin(), sites_.end(), [&](const Site& site) {
                             return std::abs(site.direction[axis]) < 1 - 1e-14;
                           });
    if (space_.mesh().nodes->comm().any(is_needed)) axes_.push_back(axis);
  }
}

Vector3d ObservedShape::direction_of(Index row) const {
  const Vector3d& normal = sites_[row % n_sites()].direction;
  Vector3d along_axis = Vector3d::Unit(axes_[row / n_sites()]);
  if (quantity_.kind == Quantity::Kind::normal) return normal;
  if (quantity_.kind != Quantity::Kind::slope) return along_axis;
  if (space_.mesh().dimension() == 3) return along_axis - along_axis.dot(normal) * normal;
  return {normal[1], -normal[0], 0};
}

void ObservedShape::make_entries() {
  const MeshLevel& mesh = space_.mesh();
  const auto add = [&](Index row, const Site& site, const Vector3d& weights) {
    for (int d = 0; d < mesh.dimension(); ++d)
      if (weights[d] != 0)
        entries_.push_back(
            {row, mesh.dimension() * mesh.nodes->global_index(site.node) + d, weights[d]});
  };
  for (Index row = 0; quantity_.kind != Quantity::Kind::slope && row < n_rows(); ++row)
    add(row, sites_[row % n_sites()], direction_of(row));
  for (const auto& [site, of_site, gradient] : std::exchange(slope_shares_, {}))
    for (Index row = site; row < n_rows(); row += n_sites())
      add(row, sites_[of_site], direction_of(row).dot(gradient) * sites_[of_site].direction);
  sites_at_.clear();
}

void ObservedShape::read_target(const ProblemSettings& settings) {
  const TimeSettings& time = settings.time;
  const std::vector<Field>& fields = settings.structure.target;
  target_.setZero(n_rows(), time.n_vectors());
  for (int step = 0; step < time.n_vectors(); ++step)
    for (Index row = 0; settings.observed_share(step) > 0 && row < n_rows(); ++row)
      target_(row, step) = fields[fields.size() == 1 ? 0 : axes_[row / n_sites()]].finite_at(
          sites_[row % n_sites()].place,
          settings.observes_final_time_only ? time.end_time : time.time_of(step));
}

}  // namespace spoc
