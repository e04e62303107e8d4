#pragma once

#include <array>
#include <string>
#include <vector>

namespace spoc {

/// A line chart as inline SVG.
struct Chart {
  struct Axis {
    std::string label;
    bool is_logarithmic;
  };
  struct Series {
    std::string name;
    std::vector<std::array<double, 2>> points;
    /// Drawn as rings in the colour of the series before, with no line and no name.
    bool is_measured = false;
  };

  std::string title;
  std::array<Axis, 2> axes;
  std::vector<Series> series;

  /// Leaves out points that an axis cannot show; empty if no two are left.
  std::string as_svg() const;
};

}  // namespace spoc
