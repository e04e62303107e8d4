#include "spoc/mesh/hierarchy/quadratic_mesh.h"

#include <numeric>
#include <unordered_map>

#include "spoc/base/timer.h"
#include "spoc/mesh/contact/contact_search.h"
#include "spoc/mesh/node_names.h"
#include "spoc/mesh/quadratic_elements.h"

namespace spoc {
namespace {

/// A node of the quadratic elements, as a mean of a linear cell's corners.
struct MeanOfCorners {
  LocalIndex cell;
  CornerWeights weights;

  /// The centre of a hexahedron is named after one of its diagonals.
  NodeName name(const MeshLevel& mesh) const {
    const bool is_centre = std::count(weights.begin(), weights.end(), 0.0) == 0;
    NodeName name;
    for (int c = 0; c < mesh.n_corners(); ++c)
      if (weights[c] > 0 && (!is_centre || c == 0 || c + 1 == max_corners))
        name.add(static_cast<std::uint32_t>(mesh.nodes->global_index(mesh.nodes_of(cell)[c])), 1);
    return name;
  }

  Point place(const MeshLevel& mesh) const {
    Point sum{};
    for (int c = 0; c < mesh.n_corners(); ++c)
      for (int d = 0; d < 3; ++d) sum[d] += weights[c] * mesh.points[mesh.nodes_of(cell)[c]][d];
    return sum;
  }
};

bool lies_in_side(const ReferenceCell& shape, int child, int own_side, int side) {
  for (int corner = 0; corner < shape.n_corners(); ++corner)
    for (int c = 0; shape.side_has_corner(own_side, corner) && c < shape.n_corners(); ++c)
      if (shape.weights_in_parent(child, corner)[c] > 0 && !shape.side_has_corner(side, c))
        return false;
  return true;
}

std::vector<BoundaryFace> faces_of_children(const MeshLevel& linear) {
  const ReferenceCell& shape = linear.reference;
  std::vector<BoundaryFace> faces;
  for (const BoundaryFace& face : linear.boundary)
    for (int child = 0; face.cell < linear.cells->n_owned() && child < shape.n_children(); ++child)
      for (int side = 0; side < shape.n_sides(); ++side)
        if (lies_in_side(shape, child, side, face.side))
          faces.push_back({face.cell * shape.n_children() + child, side, face.tag});
  std::stable_sort(faces.begin(), faces.end(),
                   [](const BoundaryFace& a, const BoundaryFace& b) { return a.cell < b.cell; });
  return faces;
}

}  // namespace

QuadraticMesh::QuadraticMesh(const MeshHierarchy& meshes)
    : labels_(meshes.labels),
      finest_nodes_(meshes.finest().nodes),
      is_finest_quadratic_(meshes.finest().is_quadratic) {
  const ScopedTimer timer("quadratic mesh");
  for (ContactPair& pair : labels_.contacts) pair.is_bonded = true;
  const MeshLevel& linear =
      meshes.levels[meshes.levels.size() - (is_finest_quadratic_ ? 2 : 1)].mesh;
  corners_.assign(linear.points.begin(), linear.points.begin() + linear.nodes->n_owned());
  if (!is_finest_quadratic_) {
    add_middles(linear);
    return;
  }
  level_ = with_contacts(as_quadratic(meshes.finest()), labels_);
  from_corners_ = meshes.levels.back().from_coarser;
  nodes_of_finest_.resize(finest_nodes_->n_owned());
  std::iota(nodes_of_finest_.begin(), nodes_of_finest_.end(), 0);
}

void QuadraticMesh::add_middles(const MeshLevel& linear) {
  const ReferenceCell& shape = linear.reference;
  OwnedCells owned;
  owned.reference = shape;
  owned.is_axisymmetric = linear.is_axisymmetric;
  owned.is_quadratic = true;
  owned.boundary = faces_of_children(linear);
  std::vector<NodeName> names;
  std::vector<MeanOfCorners> means;
  std::unordered_map<NodeName, GlobalIndex, NodeName::Hash> positions;
  for (LocalIndex cell = 0; cell < linear.cells->n_owned(); ++cell)
    for (int child = 0; child < shape.n_children(); ++child) {
      owned.keys.push_back(linear.keys[cell].child(child, shape.dimension));
      owned.cell_tags.push_back(linear.cell_tags[cell]);
      for (int corner = 0; corner < shape.n_corners(); ++corner) {
        const MeanOfCorners mean{cell, shape.weights_in_parent(child, corner)};
        const auto [entry, is_new] = positions.try_emplace(mean.name(linear), names.size());
        owned.cell_nodes.push_back(entry->second);
        if (!is_new) continue;
        names.push_back(entry->first);
        means.push_back(mean);
      }
    }
  owned.hanging.resize(owned.keys.size());

  const NodeNumbers nodes(linear.nodes->comm(), names);
  for (GlobalIndex& node : owned.cell_nodes) node = nodes.numbers[node];
  InterpolationRows rows;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (!nodes.is_owned[k]) continue;
    owned.line_keys.push_back(owned.points.size());
    owned.points.push_back(means[k].place(linear));
    std::array<GlobalIndex, max_corners> corners{};
    for (int c = 0; c < shape.n_corners(); ++c)
      corners[c] = linear.nodes->global_index(linear.nodes_of(means[k].cell)[c]);
    rows.add_row(corners, means[k].weights);
  }
  level_ = with_contacts(make_mesh_level(linear.nodes->comm(), std::move(owned)), labels_);
  from_corners_ = std::make_shared<Transfer>(linear.nodes, level_.nodes, rows);
  for (const auto& [cell, corner] : linear.node_homes())
    nodes_of_finest_.push_back(level_.nodes_of(cell * shape.n_children() + corner)[corner]);
}

Vector QuadraticMesh::from_finest(const Vector& values) const {
  return is_finest_quadratic_ ? values.on_layout(level_.nodes) : from_corners_->prolonged(values);
}

Vector QuadraticMesh::rows_to_finest(const Vector& rows) const {
  return is_finest_quadratic_ ? rows.on_layout(finest_nodes_) : from_corners_->restricted(rows);
}

Entries QuadraticMesh::entries_from_finest() const {
  const InterpolationRows rows = corner_interpolation();
  Entries entries;
  for (LocalIndex i = 0; i < level_.nodes->n_owned(); ++i) {
    const GlobalIndex node = level_.nodes->global_index(i);
    if (is_finest_quadratic_) entries.push_back({node, node, 1});
    for (std::size_t k = rows.row_start[i]; !is_finest_quadratic_ && k < rows.row_start[i + 1]; ++k)
      entries.push_back({node, rows.columns[k], rows.weights[k]});
  }
  return entries;
}

Vector QuadraticMesh::at_finest(const Vector& values) const {
  values.update_ghosts();
  Vector result(finest_nodes_, values.steps());
  for (int step = 0; step < values.steps(); ++step)
    for (LocalIndex i = 0; i < result.n_owned(); ++i)
      result.step(step)[i] = values.step(step)[nodes_of_finest_[i]];
  return result;
}

}  // namespace spoc
