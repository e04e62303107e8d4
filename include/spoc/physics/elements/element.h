#pragma once

#include <memory>
#include <vector>
#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

/// The shape functions at one point of a cell.
struct QuadraturePoint {
  Point place{};
  /// The Gauss weight times the Jacobian determinant.
  double weight = 0;
  std::array<double, max_corners> values{};
  /// Not filled on faces.
  std::array<Point, max_corners> gradients{};
};

/// One of deal.II's elements with a Gauss rule, for cells that are given by their corners.
class Element {
 public:
  virtual ~Element() = default;
  virtual void fill_cell(const Corners& corners, std::vector<QuadraturePoint>& points,
                         QuadraturePoint& centre) = 0;
  virtual std::vector<QuadraturePoint> face(const Corners& corners, int side) = 0;

  /// A gamma with W <= gamma M for the mass matrix of a cell, or of a face, with these points.
  /// `has_linear_weight` says that their weights include a factor that is linear in the place.
  virtual double lumping_factor(int dimension, const std::vector<QuadraturePoint>& points,
                                bool has_linear_weight) const = 0;
};

/// The rules are exact for the degree 2 n - 1. With n = 2 they have at most `max_corners` points.
std::unique_ptr<Element> make_q1_element(int dimension, int n);
std::unique_ptr<Element> make_p1_element(int dimension, int n);

}  // namespace spoc
