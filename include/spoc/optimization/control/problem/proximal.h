#pragma once

#include <algorithm>

#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// By value and without branches, so that loops over them vectorise.
inline double clamp(double x, double low, double high) {
  const double raised = x < low ? low : x;
  return raised > high ? high : raised;
}
inline double soft_threshold(double x, double threshold) {
  return x - clamp(x, -threshold, threshold);
}
inline double square(double x) { return x * x; }
/// 0 / 0 counts as 0.
inline double ratio(double size, double scale) { return size == 0 ? 0 : size / scale; }

struct Box {
  Vector lower;
  Vector upper;

  double project(std::size_t entry, double value) const {
    return clamp(value, lower[entry], upper[entry]);
  }
  bool is_inside(std::size_t entry, double value) const {
    return std::min(value - lower[entry], upper[entry] - value) > 0;
  }
  /// x, unless it points out of the box from 0.
  double admissible_part(std::size_t entry, double x) const {
    return (x > 0 ? upper[entry] > 0 : lower[entry] < 0) ? x : 0;
  }
  bool is_fixed(std::size_t entry) const { return lower[entry] == upper[entry]; }
};

/// argmin over v of threshold |v| + stiffness/2 dist(v + shift, box)^2 + (v - x)^2 / 2; the bound
/// itself where the two are equal.
inline double prox_with_soft_bounds(const Box& box, std::size_t entry, double x, double threshold,
                                    double stiffness, double shift) {
  const double inside = soft_threshold(x, threshold);
  const double wall = box.project(entry, inside + shift);
  const double outside =
      soft_threshold(x + stiffness * (wall - shift), threshold) / (1 + stiffness);
  const double movable = wall == inside + shift ? inside : outside;
  return box.is_fixed(entry) ? wall : movable;
}

}  // namespace spoc
