#pragma once

#include <map>

#include "spoc/mesh/cells/reference_cell.h"
#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// Sorted point indices; -1 where a face has fewer than four.
using FaceKey = std::array<int, 4>;

/// Sorted without a branch
inline FaceKey in_order(FaceKey key) {
  const auto order = [](int& low, int& high) {
    const int least = std::min(low, high);
    high = std::max(low, high);
    low = least;
  };
  order(key[0], key[1]);
  order(key[2], key[3]);
  order(key[0], key[2]);
  order(key[1], key[3]);
  order(key[1], key[2]);
  return key;
}

FaceKey site_key(const std::vector<int>& points);

/// How far the elements of a curved mesh lie from straight ones with the same corners: a parabola
/// for each edge, and a bubble for each face with four corners. Neighbours share these, and so fit.
class Bulges {
 public:
  bool empty() const { return by_site_.empty(); }

  /// `offset` leads from the mean of the points around an edge or face to its middle. A face comes
  /// after its edges, and its points are in cyclic order.
  void set(const std::vector<int>& around, Point offset, const std::vector<Point>& points);

  Point of_edge(int a, int b) const { return of({-1, -1, std::min(a, b), std::max(a, b)}); }
  /// Where the linear shape functions of an element have these values; both in a file's order.
  Point at(Shape shape, const std::array<int, 8>& corners, const CornerWeights& weights) const;

  /// That of the edge from a to b, as `of_edge` has given it
  void set_edge(int a, int b, const Point& bulge) {
    by_site_.try_emplace({-1, -1, std::min(a, b), std::max(a, b)}, bulge);
  }
  /// Gives the element with the corners `to` the bulges that `other` has for the one with `from`.
  void copy(const Bulges& other, Shape shape, const std::array<int, 8>& from,
            const std::array<int, 8>& to);
  /// With `new_point[k]` for each point k; these must keep their order.
  Bulges renumbered(const std::vector<int>& new_point) const;

 private:
  Point of(const FaceKey& site) const;

  std::map<FaceKey, Point> by_site_;
};

/// As lists of corners: the edges of a shape, and then its faces with four corners, which may be
/// the shape itself.
const std::vector<std::vector<int>>& middle_sites_of(Shape shape);

}  // namespace spoc
