#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace spoc {

/// A line chart.
struct Chart {
  struct Axis {
    std::string label;
    bool is_logarithmic;
  };
  enum class Style : std::uint8_t {
    line,
    /// In the colour of the series before, with no line and no name
    rings,
    /// A grey, dashed line to compare with, named at its end
    guide,
    /// A large ring with the name beside it
    highlight
  };
  struct Series {
    std::string name;
    std::vector<std::array<double, 2>> points;
    Style style = Style::line;
  };

  std::string title;
  std::array<Axis, 2> axes;
  std::vector<Series> series;

  /// Leaves out points that an axis cannot show; empty if no two are left.
  std::string as_svg() const;
  /// A picture for pgfplots
  std::string as_latex() const;
};

}  // namespace spoc
