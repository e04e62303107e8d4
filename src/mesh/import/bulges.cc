#include "spoc/mesh/import/bulges.h"

#include <algorithm>
#include <set>

namespace spoc {
namespace {

std::vector<std::vector<int>> find_middle_sites(Shape shape) {
  std::set<std::vector<int>> edges;
  std::vector<std::vector<int>> faces;
  if (shape == Shape::quadrilateral) faces.push_back({0, 1, 2, 3});
  for (const std::vector<int>& face : faces_of(shape)) {
    for (std::size_t k = 0; face.size() > 1 && k < face.size(); ++k) {
      const int next = face[(k + 1) % face.size()];
      edges.insert({std::min(face[k], next), std::max(face[k], next)});
    }
    if (face.size() == 4) faces.push_back(face);
  }
  faces.insert(faces.begin(), edges.begin(), edges.end());
  return faces;
}

/// The function that is 1 in the middle of a site, and 0 at all corners and the middles of all
/// other edges. Across the site it falls off linearly.
double bubble(Shape shape, const std::vector<int>& site, const CornerWeights& weights) {
  const int a = site[0];
  const int b = site[site.size() / 2];
  const double product = static_cast<double>(site.size() * site.size()) * weights[a] * weights[b];
  if (product == 0 || shape == Shape::triangle || shape == Shape::tetrahedron) return product;
  double across = 0;
  if (shape == Shape::prism && site.size() == 2 && a / 3 == b / 3)
    for (int c = 0; c < 3; ++c) across += weights[a / 3 * 3 + c];
  else
    for (const int c : site) across += weights[c];
  return product / across;
}

}  // namespace

FaceKey site_key(const std::vector<int>& points) {
  FaceKey key{-1, -1, -1, -1};
  std::copy(points.begin(), points.end(), key.begin());
  return in_order(key);
}

const std::vector<std::vector<int>>& middle_sites_of(Shape shape) {
  static const auto sites = [] {
    std::array<std::vector<std::vector<int>>, 8> all;
    for (std::size_t k = 0; k < all.size(); ++k) all[k] = find_middle_sites(static_cast<Shape>(k));
    return all;
  }();
  return sites.at(static_cast<std::size_t>(shape));
}

Point Bulges::of(const FaceKey& site) const {
  const auto found = by_site_.find(site);
  return found == by_site_.end() ? Point{} : found->second;
}

void Bulges::set(const std::vector<int>& around, Point offset, const std::vector<Point>& points) {
  // Less than this share of an edge is the rounding of a straight one.
  constexpr double straight = 1e-10;
  const FaceKey key = site_key(around);
  const bool is_collapsed = std::adjacent_find(key.end() - around.size(), key.end()) != key.end();
  if (is_collapsed) return;
  for (std::size_t k = 0; around.size() == 4 && k < 4; ++k) {
    const Point of_side = of_edge(around[k], around[(k + 1) % 4]);
    for (int d = 0; d < 3; ++d) offset[d] -= of_side[d] / 2;
  }
  if (!(length_of(offset) <= straight * length_of(from_to(points[around[0]], points[around[1]]))))
    by_site_.try_emplace(key, offset);
}

void Bulges::copy(const Bulges& other, Shape shape, const std::array<int, 8>& from,
                  const std::array<int, 8>& to) {
  const auto key_in = [](std::vector<int> site, const std::array<int, 8>& corners) {
    for (int& corner : site) corner = corners[corner];
    return site_key(site);
  };
  for (const std::vector<int>& site : middle_sites_of(shape))
    if (const Point bulge = other.of(key_in(site, from)); bulge != Point{})
      by_site_[key_in(site, to)] = bulge;
}

Bulges Bulges::renumbered(const std::vector<int>& new_point) const {
  Bulges result;
  for (const auto& [old_site, bulge] : by_site_) {
    FaceKey site = old_site;
    for (int& point : site) point = point < 0 ? -1 : new_point[point];
    result.by_site_.emplace_hint(result.by_site_.end(), site, bulge);
  }
  return result;
}

Point Bulges::at(Shape shape, const std::array<int, 8>& corners,
                 const CornerWeights& weights) const {
  Point sum{};
  for (std::vector<int> site : middle_sites_of(shape)) {
    const double share = bubble(shape, site, weights);
    if (share == 0) continue;
    for (int& corner : site) corner = corners[corner];
    const Point bulge = of(site_key(site));
    for (int d = 0; d < 3; ++d) sum[d] += share * bulge[d];
  }
  return sum;
}

}  // namespace spoc
