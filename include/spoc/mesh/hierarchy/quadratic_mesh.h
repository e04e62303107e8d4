#pragma once

#include "spoc/mesh/hierarchy/mesh_hierarchy.h"

namespace spoc {

/// Quadratic elements on those of a hierarchy's finest mesh, whatever their own order, and on the
/// same ranks. All contacts count as bonded. All members but the first two are collective.
class QuadraticMesh {
 public:
  /// The finest mesh must have no hanging nodes, and no periodic boundaries.
  explicit QuadraticMesh(const MeshHierarchy& meshes);

  const MeshLevel& level() const { return level_; }
  const MeshLabels& labels() const { return labels_; }
  /// This rank's corners of the elements, and the interpolation from the corners to all nodes
  const std::vector<Point>& corners() const { return corners_; }
  InterpolationRows corner_interpolation() const { return from_corners_->rows(); }

  /// A function on the hierarchy's finest mesh, at these nodes; and the transpose of that.
  Vector from_finest(const Vector& values) const;
  Vector rows_to_finest(const Vector& rows) const;
  /// As a matrix
  Entries entries_from_finest() const;
  /// A function on these nodes, at those of the finest mesh.
  Vector at_finest(const Vector& values) const;

 private:
  void add_middles(const MeshLevel& linear);

  MeshLabels labels_;
  std::shared_ptr<const Layout> finest_nodes_;
  bool is_finest_quadratic_;
  MeshLevel level_;
  std::vector<Point> corners_;
  std::shared_ptr<const Transfer> from_corners_;
  /// For each owned node of the finest mesh, the local one here
  std::vector<LocalIndex> nodes_of_finest_;
};

}  // namespace spoc
