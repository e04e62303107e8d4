#include "spoc/mesh/quadratic_elements.h"

#include <numeric>

#include "spoc/base/error.h"

namespace spoc {
namespace {

/// Calls `body(element, node)` once for each owned node.
template <class Body>
void for_each_owned_node(const MeshLevel& mesh, Body body) {
  std::vector<bool> is_done(mesh.nodes->n_owned());
  for (LocalIndex cell = 0; cell < mesh.cells->n_local(); cell += mesh.cells_per_element()) {
    const QuadraticElement element(mesh, cell);
    for (int i = 0; i < element.shape.n_nodes(); ++i) {
      const LocalIndex node = element.nodes[i];
      if (node >= mesh.nodes->n_owned() || is_done[node]) continue;
      is_done[node] = true;
      body(element, i);
    }
  }
}

}  // namespace

MeshLevel as_quadratic(const MeshLevel& refined) {
  const Communicator& comm = refined.nodes->comm();
  const LocalIndex n_cells = refined.cells->n_owned();
  if (comm.any(n_cells % refined.reference.n_children() != 0))
    throw RunError("a quadratic element lies on two ranks");
  OwnedCells owned;
  owned.reference = refined.reference;
  owned.is_axisymmetric = refined.is_axisymmetric;
  owned.is_quadratic = true;
  owned.keys = refined.keys;
  owned.cell_tags.assign(refined.cell_tags.begin(), refined.cell_tags.begin() + n_cells);
  owned.hanging.resize(n_cells);
  owned.points.assign(refined.points.begin(), refined.points.begin() + refined.nodes->n_owned());
  owned.line_keys.resize(owned.points.size());
  std::iota(owned.line_keys.begin(), owned.line_keys.end(), 0);
  for (const LocalIndex* node = refined.cell_nodes.data();
       owned.cell_nodes.size() < owned.keys.size() * refined.n_corners(); ++node)
    owned.cell_nodes.push_back(refined.nodes->global_index(*node));
  for (const BoundaryFace& face : refined.boundary)
    if (face.cell < n_cells) owned.boundary.push_back(face);

  MeshLevel mesh = make_mesh_level(comm, std::move(owned));
  if (refined.unwrapped != nullptr) mesh.set_unwrapped(as_quadratic(*refined.unwrapped));
  return mesh;
}

QuadraticElement::QuadraticElement(const MeshLevel& mesh, LocalIndex cell)
    : QuadraticElement(mesh.reference) {
  const LocalIndex first = cell - cell % mesh.cells_per_element();
  for (int i = 0; i < shape.n_nodes(); ++i) {
    const QuadraticCell::Node& node = shape.nodes()[i];
    nodes[i] = mesh.nodes_of(first + node.child)[node.corner_of_child];
    places[i] = mesh.wrapped_corners.empty()
                    ? mesh.points[nodes[i]]
                    : mesh.corners(first + node.child)[node.corner_of_child];
  }
}

Corners QuadraticElement::corners() const {
  Corners result{};
  for (int i = 0; i < shape.n_nodes(); ++i)
    if (const QuadraticCell::Node& node = shape.nodes()[i]; node.n_corners() == 1)
      result[node.child] = places[i];
  return result;
}

ElementWeights QuadraticElement::values_of(const double* nodal) const {
  ElementWeights values{};
  for (int i = 0; i < shape.n_nodes(); ++i) values[i] = nodal[nodes[i]];
  return values;
}

// The child at the side's first corner
bool stands_for_element_face(const MeshLevel& mesh, const BoundaryFace& face) {
  int corner = 0;
  while (!mesh.reference.side_has_corner(face.side, corner)) ++corner;
  return !mesh.is_quadratic || face.cell % mesh.cells_per_element() == corner;
}

Vector with_node_rule(const MeshLevel& mesh, Vector v, const NodeRule& value) {
  if (!mesh.is_quadratic) return v;
  v.update_ghosts();
  Vector result = Vector::zeros_like(v);
  for_each_owned_node(mesh, [&](const QuadraticElement& element, int i) {
    for (int step = 0; step < v.steps(); ++step)
      result.step(step)[element.nodes[i]] =
          value(element.shape, i, element.values_of(v.step(step)));
  });
  return result;
}

Vector with_linear_middles(const MeshLevel& mesh, Vector v) {
  return with_node_rule(mesh, std::move(v),
                        [](const QuadraticCell& shape, int i, const ElementWeights& values) {
                          double sum = 0;
                          for (int c = 0; c < max_corners; ++c)
                            if (shape.nodes()[i].has(c)) sum += values[shape.node_at_corner(c)];
                          return sum / shape.nodes()[i].n_corners();
                        });
}

Vector enclosing_values(const MeshLevel& mesh, Vector v) {
  return with_node_rule(mesh, std::move(v),
                        [](const QuadraticCell& shape, int i, const ElementWeights& values) {
                          return shape.bernstein_form(values)[i];
                        });
}

Vector moved_to_corners(const MeshLevel& mesh, Vector rows) {
  if (!mesh.is_quadratic) return rows;
  Vector result = Vector::zeros_like(rows);
  for_each_owned_node(mesh, [&](const QuadraticElement& element, int i) {
    for (int c = 0; c < mesh.n_corners(); ++c)
      for (int step = 0; step < rows.steps(); ++step)
        result.step(step)[element.nodes[element.shape.node_at_corner(c)]] +=
            element.shape.nodes()[i].weight_of(c) * rows.step(step)[element.nodes[i]];
  });
  result.add_ghosts_to_owners();
  return result;
}

}  // namespace spoc
