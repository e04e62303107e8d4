#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>

namespace spoc {

/// The monotone term d(y) of a semilinear state equation.
struct Nonlinearity {
  std::function<double(double)> function;
  /// The start of any message about it.
  std::string origin;
  /// The members take y - offset.
  double offset = 0;

  double value(double y) const { return function(y + offset); }

  struct Expansion {
    double value;
    double slope;
    double curvature;
  };

  /// By central differences, for states that have about this size.
  Expansion expansion(double y, double size) const {
    const double centre = y + offset;
    // A step that floating-point numbers have exactly
    const double h = (centre + std::max(1e-6 * size, 1e-12 * std::abs(offset))) - centre;
    const double below = function(centre - h);
    const double middle = function(centre);
    const double above = function(centre + h);
    return {middle, (above - below) / (2 * h), (above - 2 * middle + below) / (h * h)};
  }
  double slope(double y) const { return expansion(y, std::max(1.0, std::abs(y))).slope; }
};

}  // namespace spoc
