#pragma once

#include "spoc/physics/elements/frame.h"

namespace spoc {

/// The delta of SUPG's test functions v + delta w . grad v, from the gradients of the corners'
/// shape functions, the wind w and K w at a cell's centre:
///     delta = h / (2|w|) (1 - 1/Pe)  if  Pe = |w| h / (2k) > 1,
/// where h = 2|w| / sum |w . grad phi_i| and k is the diffusion along the wind.
inline double upwind_parameter(const std::array<Point, max_corners>& gradients, const Point& wind,
                               const Point& diffused_wind) {
  const double speed_squared = inner(wind, wind);
  if (speed_squared == 0) return 0;
  double rate = 0;
  for (const Point& gradient : gradients) rate += std::abs(inner(wind, gradient));
  const double diffusion = inner(wind, diffused_wind) / speed_squared;
  const double peclet = speed_squared / (rate * diffusion);
  return peclet > 1 ? (1 - 1 / peclet) / rate : 0;
}

}  // namespace spoc
