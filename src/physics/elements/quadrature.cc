#include "spoc/physics/elements/quadrature.h"
#include <algorithm>
#include <cmath>
#include <limits>

namespace spoc {
namespace {

void turn_about_axis(std::vector<QuadraturePoint>& points) {
  for (QuadraturePoint& point : points) point.weight *= 2 * M_PI * point.place[0];
}

}  // namespace

Quadrature::Quadrature(const MeshLevel& mesh, int points_per_direction)
    : reference_(mesh.reference),
      is_axisymmetric_(mesh.is_axisymmetric),
      element_((reference_.is_simplex ? make_p1_element : make_q1_element)(reference_.dimension,
                                                                           points_per_direction)) {}

bool Quadrature::is_translate(const Corners& corners) const {
  if (points_.empty() || (is_axisymmetric_ && corners[0][0] != shape_[0][0])) return false;
  const int last = reference_.n_corners() - 1;
  for (int d = 0; d < reference_.dimension; ++d) {
    const double rounding = 8 * std::numeric_limits<double>::epsilon() *
                            std::max({std::abs(corners[0][d]), std::abs(corners[last][d]),
                                      std::abs(shape_[0][d]), std::abs(shape_[last][d])});
    for (int c = 1; c <= last; ++c)
      if (std::abs((corners[c][d] - corners[0][d]) - (shape_[c][d] - shape_[0][d])) > rounding)
        return false;
  }
  return true;
}

bool Quadrature::move_to(const Corners& corners) {
  const bool translate = is_translate(corners);
  if (!translate) {
    element_->fill_cell(corners, points_, centre_);
    if (is_axisymmetric_) turn_about_axis(points_);
    shape_ = corners;
    relative_places_.resize(points_.size() + 1);
  }
  for (std::size_t q = 0; q <= points_.size(); ++q) {
    Point& place = (q < points_.size() ? points_[q] : centre_).place;
    for (int d = 0; d < 3; ++d) {
      if (translate)
        place[d] = corners[0][d] + relative_places_[q][d];
      else
        relative_places_[q][d] = place[d] - corners[0][d];
    }
  }
  return translate;
}

std::vector<QuadraturePoint> Quadrature::face_points(const Corners& corners, int side) {
  std::vector<QuadraturePoint> points = element_->face(corners, side);
  if (is_axisymmetric_) turn_about_axis(points);
  return points;
}

}  // namespace spoc
