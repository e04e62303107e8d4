#include "spoc/mesh/contact/facet.h"

#include <boost/math/special_functions/legendre.hpp>

namespace spoc {
namespace {

/// Of the size of a facet: mesh files give their coordinates with few digits.
constexpr double match_share = 1e-6;
/// Facets face each other if their normals are within 60 degrees of opposite.
constexpr double facing_cosine = -0.5;
/// An overlap with less than this share of a facet's size, or its square, is rounding.
constexpr double sliver_share = 1e-12;

double along(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

Point scaled(double factor, const Point& v) {
  return {factor * v[0], factor * v[1], factor * v[2]};
}

Point towards(const Point& start, const Point& end, double share) {
  return from_to(scaled(-share, from_to(start, end)), start);
}

/// Places and weights on the unit interval
const std::vector<std::array<double, 2>>& gauss_rule(int n) {
  static std::map<int, std::vector<std::array<double, 2>>> known;
  std::vector<std::array<double, 2>>& rule = known[n];
  if (!rule.empty()) return rule;
  for (const double zero : boost::math::legendre_p_zeros<double>(n)) {
    const double weight =
        1 / ((1 - zero * zero) * std::pow(boost::math::legendre_p_prime(n, zero), 2));
    rule.push_back({(1 + zero) / 2, weight});
    if (zero > 0) rule.push_back({(1 - zero) / 2, weight});
  }
  return rule;
}

/// Calls `body(weights of the corners, weight)`. A triangle is a square with one side collapsed.
template <class Body>
void for_each_gauss_point(int n_corners, const std::array<Point, 4>& at, int n, Body body) {
  if (n_corners == 1) return body(Facet::Weights{1}, 1.0);
  for (const auto [s, first_weight] : gauss_rule(n)) {
    if (n_corners == 2) {
      body(Facet::Weights{1 - s, s}, first_weight * length_of(from_to(at[0], at[1])));
      continue;
    }
    const Point& last = at[n_corners - 1];
    for (const auto [t, second_weight] : gauss_rule(n)) {
      const Point area = cross(from_to(towards(at[0], at[2], t), towards(at[1], last, t)),
                               from_to(towards(at[0], at[1], s), towards(at[2], last, s)));
      Facet::Weights weights{(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t};
      if (n_corners == 3) weights[2] += std::exchange(weights[3], 0);
      body(weights, first_weight * second_weight * length_of(area));
    }
  }
}

/// A facet as seen along the normal of a first one, in coordinates of that one's plane.
class Shadow {
 public:
  Shadow(const Facet& first, const Facet& facet)
      : origin_(first.places[0]),
        n_corners_(facet.n_corners),
        shape_{n_corners_ == 2 ? 1 : 2, n_corners_ == 3} {
    const Point edge = from_to(origin_, first.places[1]);
    const Point across = cross(first.normal, edge);
    axes_[1] = scaled(1 / length_of(across), across);
    axes_[0] = cross(axes_[1], first.normal);
    for (int c = 0; c < n_corners_; ++c) corners_[c] = in_plane(facet.places[c]);
  }

  Point in_plane(const Point& place) const {
    const Point offset = from_to(origin_, place);
    return {along(offset, axes_[0]), n_corners_ == 2 ? 0 : along(offset, axes_[1])};
  }

  /// The corners in order around it
  std::vector<Point> outline() const {
    std::vector<Point> around(corners_.begin(), corners_.begin() + n_corners_);
    if (n_corners_ == 4) std::swap(around[2], around[3]);
    return around;
  }

  /// Returns how far outside the place is, in the facet's widths.
  double locate(const Point& place, Facet::Weights& weights) const {
    Point local = shape_.local_place(corners_, place);
    const double outside = shape_.move_inside(local);
    std::copy_n(shape_.shape_values(local).begin(), 4, weights.begin());
    return outside;
  }

 private:
  Point origin_;
  int n_corners_;
  ReferenceCell shape_;
  std::array<Point, 2> axes_{};
  Corners corners_{};
};

double turn(const Point& a, const Point& b, const Point& c) {
  return cross(from_to(a, b), from_to(a, c))[2];
}

/// The part of a polygon within a convex one, after Sutherland and Hodgman.
std::vector<Point> clipped(std::vector<Point> polygon, const std::vector<Point>& window) {
  if (window.size() == 2) {
    const auto [low, high] = std::minmax(window[0][0], window[1][0]);
    for (Point& end : polygon) end[0] = std::clamp(end[0], low, high);
    return polygon;
  }
  const double sign = std::copysign(
      1.0, turn(window[0], window[1], window[2]) + turn(window[0], window[2], window.back()));
  for (std::size_t k = 0; k < window.size(); ++k) {
    const auto inside = [&](const Point& p) {
      return sign * turn(window[k], window[(k + 1) % window.size()], p);
    };
    const std::vector<Point> before = std::exchange(polygon, {});
    for (std::size_t i = 0; i < before.size(); ++i) {
      const Point& next = before[(i + 1) % before.size()];
      const double here = inside(before[i]);
      const double there = inside(next);
      if (here >= 0) polygon.push_back(before[i]);
      if (here * there < 0) polygon.push_back(towards(before[i], next, here / (here - there)));
    }
  }
  return polygon;
}

/// For each corner of the first facet, the one of the second at the same place.
std::optional<std::array<int, 4>> matching_corners(const Facet& first, const Facet& second) {
  std::array<int, 4> partners{};
  for (int c = 0; c < first.n_corners; ++c) {
    int& k = partners[c];
    while (k < second.n_corners &&
           length_of(from_to(first.places[c], second.places[k])) > match_share * first.size)
      ++k;
    if (k == second.n_corners) return std::nullopt;
  }
  return partners;
}

std::vector<Overlap::GaussPoint> points_of_clipped(const Facet& first, const Facet& second, int n) {
  if (first.n_corners == 1) return {{{1}, {1}, 1}};
  const Shadow own(first, first);
  const Shadow other(first, second);
  const std::vector<Point> polygon = clipped(other.outline(), own.outline());
  const int n_corners = std::min(first.n_corners, 3);
  std::vector<Overlap::GaussPoint> points;
  for (std::size_t k = 1; k + n_corners - 1 <= polygon.size(); ++k) {
    const std::array<Point, 4> piece{polygon[0], polygon[k], polygon[k + n_corners - 2]};
    const double measure = n_corners == 2
                               ? std::abs(piece[1][0] - piece[0][0])
                               : std::abs(turn(piece[0], piece[1], piece[2])) / first.size;
    if (measure <= sliver_share * first.size) continue;
    for_each_gauss_point(n_corners, piece, n, [&](const Facet::Weights& shares, double weight) {
      Point place{};
      for (int c = 0; c < n_corners; ++c)
        for (int d = 0; d < 2; ++d) place[d] += shares[c] * piece[c][d];
      Overlap::GaussPoint& point = points.emplace_back(Overlap::GaussPoint{{}, {}, weight});
      own.locate(place, point.in_first);
      other.locate(place, point.in_second);
    });
  }
  return points;
}

}  // namespace

Facet::Facet(const MeshLevel& mesh, const BoundaryFace& face)
    : rank(mesh.nodes->comm().rank()),
      cell(face.cell),
      number(mesh.cells->global_index(face.cell)),
      tag(face.tag),
      cell_tag(mesh.cell_tags[face.cell]) {
  const Corners of_cell = mesh.corners(cell);
  Extent box;
  for (int c = 0; c < mesh.n_corners(); ++c) {
    if (!mesh.reference.side_has_corner(face.side, c)) continue;
    box.include(places[n_corners] = of_cell[c]);
    corners[n_corners++] = c;
  }
  normal = n_corners == 1 ? Point{1}
           : n_corners == 2
               ? cross(from_to(places[0], places[1]), {0, 0, 1})
               : cross(from_to(places[0], places[n_corners - 1]), from_to(places[1], places[2]));
  Weights middle{};
  std::fill_n(middle.begin(), n_corners, 1.0 / n_corners);
  const double height = along(from_to(mesh.centre(cell), place_of(middle)), normal);
  depth = std::abs(height) / length_of(normal) * (mesh.reference.is_simplex ? mesh.n_corners() : 2);
  normal = scaled(std::copysign(1 / length_of(normal), height), normal);
  size = n_corners == 1 ? depth : box.diameter();
  fineness = std::ldexp(1.0, static_cast<int>(mesh.keys[cell].depth));
}

Extent Facet::surroundings() const {
  Extent box;
  for (int c = 0; c < n_corners; ++c)
    for (const double sign : {-1.0, 1.0})
      for (int d = 0; d < 3; ++d) {
        Point place = from_to(scaled(sign * reach(), normal), places[c]);
        place[d] += sign * match_share * size;
        box.include(place);
      }
  return box;
}

Point Facet::place_of(const Weights& weights) const {
  Point place{};
  for (int c = 0; c < n_corners; ++c)
    for (int d = 0; d < 3; ++d) place[d] += weights[c] * places[c][d];
  return place;
}

Point Facet::local_place(const ReferenceCell& reference, const Weights& weights) const {
  Point local{};
  for (int c = 0; c < n_corners; ++c)
    for (int d = 0; d < 3; ++d) local[d] += weights[c] * reference.corner_place(corners[c])[d];
  return local;
}

Overlap overlap_of(const Facet& first, const Facet& second, int n) {
  Overlap overlap;
  if (along(first.normal, second.normal) > facing_cosine) return overlap;
  if (const auto partners = matching_corners(first, second)) {
    overlap.is_match = true;
    for_each_gauss_point(first.n_corners, first.places, n,
                         [&](const Facet::Weights& own, double weight) {
                           Overlap::GaussPoint& point =
                               overlap.points.emplace_back(Overlap::GaussPoint{own, {}, weight});
                           for (int c = 0; c < first.n_corners; ++c)
                             point.in_second[(*partners)[c]] = own[c];
                         });
  } else {
    overlap.points = points_of_clipped(first, second, n);
  }
  double area = 0;
  for (const Overlap::GaussPoint& point : overlap.points) {
    const Point place = first.place_of(point.in_first);
    const double gap = along(from_to(place, second.place_of(point.in_second)), first.normal);
    area += point.weight;
    overlap.gap += (gap - overlap.gap) * point.weight / area;
    overlap.centre = towards(overlap.centre, place, point.weight / area);
  }
  return overlap;
}

bool covers(const Facet& first, const Facet& second, const Point& place) {
  if (first.n_corners == 1) return true;
  const Shadow shadow(first, second);
  Facet::Weights unused{};
  return shadow.locate(shadow.in_plane(place), unused) == 0;
}

}  // namespace spoc
