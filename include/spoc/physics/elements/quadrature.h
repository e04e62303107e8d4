#pragma once

#include "spoc/mesh/mesh_level.h"
#include "spoc/physics/elements/element.h"

namespace spoc {

/// The Gauss points of a mesh's element, for one cell after another. In axisymmetry their weights
/// include 2 pi x.
class Quadrature {
 public:
  Quadrature(const MeshLevel& mesh, int points_per_direction);

  /// Returns true if the cell is a translate of the last one: then only the places have changed.
  bool move_to(const Corners& corners);

  const std::vector<QuadraturePoint>& points() const { return points_; }
  const QuadraturePoint& centre() const { return centre_; }

  std::vector<QuadraturePoint> face_points(const Corners& corners, int side);

  /// A gamma with W <= gamma M for the mass matrix of the present cell, or of a face.
  double lumping_factor() const {
    return element_->lumping_factor(reference_.dimension, points_, is_axisymmetric_);
  }
  double lumping_factor(const std::vector<QuadraturePoint>& face) const {
    return element_->lumping_factor(reference_.dimension - 1, face, is_axisymmetric_);
  }

 private:
  bool is_translate(const Corners& corners) const;

  ReferenceCell reference_;
  bool is_axisymmetric_;
  std::unique_ptr<Element> element_;
  std::vector<QuadraturePoint> points_;
  QuadraturePoint centre_;
  /// The last cell that was computed in full, and its points relative to its first corner.
  Corners shape_{};
  std::vector<Point> relative_places_;
};

/// The function with these corner values, and its gradient, at a point.
inline double value_at(const QuadraturePoint& point, const CornerWeights& corners) {
  double value = 0;
  for (int c = 0; c < max_corners; ++c) value += point.values[c] * corners[c];
  return value;
}

inline Point gradient_at(const QuadraturePoint& point, const CornerWeights& corners) {
  Point gradient{};
  for (int c = 0; c < max_corners; ++c)
    for (int d = 0; d < 3; ++d) gradient[d] += point.gradients[c][d] * corners[c];
  return gradient;
}

}  // namespace spoc
