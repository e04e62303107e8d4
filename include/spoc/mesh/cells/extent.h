#pragma once

#include <algorithm>
#include <cmath>

#include "spoc/base/communicator.h"
#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

/// A box along the axes.
struct Extent {
  Point low{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void include(const Point& point) {
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], point[d]);
      high[d] = std::max(high[d], point[d]);
    }
  }
  double diameter() const { return length_of(from_to(low, high)); }

  /// From the middle, and over half the diameter
  Point scaled(const Point& place) const {
    const double size = diameter() > 0 ? diameter() : 1;
    Point result{};
    for (int d = 0; d < 3; ++d) result[d] = (2 * place[d] - low[d] - high[d]) / size;
    return result;
  }

  /// Collective. The box around those of all ranks.
  Extent over_ranks(const Communicator& comm) const {
    std::array<double, 6> ends{-low[0], -low[1], -low[2], high[0], high[1], high[2]};
    comm.max_in_place(ends.data(), ends.size());
    return {{-ends[0], -ends[1], -ends[2]}, {ends[3], ends[4], ends[5]}};
  }
};

}  // namespace spoc
