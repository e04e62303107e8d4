#pragma once

#include <array>
#include <cstdint>
#include <vector>
#include "spoc/algebra/linear/layout.h"
#include "spoc/base/communicator.h"

namespace spoc {

/// A node of a refined mesh, as a weighted mean of the coarse points. The points are
/// sorted, and the unused entries are 0. So all cells that have the node give it the same name.
struct NodeName {
  std::array<std::uint32_t, 4> points{};
  std::array<std::uint32_t, 4> weights{};

  /// At most four times, each with another point and a weight > 0.
  void add(std::uint32_t point, std::uint32_t weight) {
    std::size_t k = 0;
    while (weights[k] > 0) ++k;
    for (; k > 0 && points[k - 1] > point; --k) {
      points[k] = points[k - 1];
      weights[k] = weights[k - 1];
    }
    points[k] = point;
    weights[k] = weight;
  }

  bool operator==(const NodeName& other) const {
    return points == other.points && weights == other.weights;
  }

  struct Hash {
    std::size_t operator()(const NodeName& name) const;
  };
};

/// Collective. For each of this rank's distinct names, the value that the lowest rank gives it.
std::vector<GlobalIndex> first_claims(const Communicator& comm, const std::vector<NodeName>& names,
                                      const std::vector<GlobalIndex>& values);

/// Collective. Global numbers for the distinct names of each rank. The lowest rank that has a name
/// owns it, and numbers its own names in their order, after those of the ranks before it.
struct NodeNumbers {
  NodeNumbers(const Communicator& comm, const std::vector<NodeName>& names);

  std::vector<GlobalIndex> numbers;
  std::vector<bool> is_owned;
};

}  // namespace spoc
