#pragma once

#include "spoc/mesh/cells/quadratic_cell.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

// The nodes of quadratic elements are those of their mesh refined once. So a MeshLevel with
// `is_quadratic` is that finer mesh, and each run of siblings among its cells is one element. What
// only knows nodes, such as a checkpoint, works on it as on any other.

/// Collective. `refined` must come from a uniform refinement that kept siblings on one rank.
MeshLevel as_quadratic(const MeshLevel& refined);

/// The element that a cell is a part of, with its nodes in the order of QuadraticCell.
struct QuadraticElement {
  explicit QuadraticElement(const ReferenceCell& reference) : shape(QuadraticCell::of(reference)) {}
  QuadraticElement(const MeshLevel& mesh, LocalIndex cell);

  Corners corners() const;
  ElementWeights values_of(const double* nodal) const;

  const QuadraticCell& shape;
  std::array<LocalIndex, max_element_nodes> nodes{};
  ElementPlaces places{};
};

/// True for one of the cells' faces that make up a face of an element, which has the same side.
bool stands_for_element_face(const MeshLevel& mesh, const BoundaryFace& face);

// The rest is collective, and changes nothing on a mesh of linear elements.

/// Gives the nodes between the corners the values of the linear function on the corners.
Vector with_linear_middles(const MeshLevel& mesh, Vector v);
/// The transpose: a right-hand side for the linear functions, which is 0 between the corners.
Vector moved_to_corners(const MeshLevel& mesh, Vector rows);
/// Values by node, of which the function at any point is a mean.
Vector enclosing_values(const MeshLevel& mesh, Vector v);

/// Sets each owned node to `value(element, its node, the element's values of v)`.
using NodeRule = std::function<double(const QuadraticCell&, int node, const ElementWeights&)>;
Vector with_node_rule(const MeshLevel& mesh, Vector v, const NodeRule& value);

}  // namespace spoc
