#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace spoc {

/// The runs of time steps during which a power is held.
struct Intervals {
  /// The first step of each, and at last the number of steps
  std::vector<int> starts{0, 1};

  /// One for each step.
  static Intervals single_steps(int steps) {
    Intervals each{std::vector<int>(steps + 1)};
    std::iota(each.starts.begin(), each.starts.end(), 0);
    return each;
  }

  int count() const { return static_cast<int>(starts.size()) - 1; }
  int length(int interval) const { return starts[interval + 1] - starts[interval]; }
  int holding(int step) const {
    return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), step) - starts.begin()) -
           1;
  }
  bool operator==(const Intervals& other) const { return starts == other.starts; }
};

}  // namespace spoc
