#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

/// A partition by Zoltan of keys, such as places on a space-filling curve, into one range for each
/// rank. The ranges hold about equally many, and rise with the ranks.
class KeyRanges {
 public:
  /// Collective. The ranks may have any number of keys; sorted ones give the best balance.
  KeyRanges(const Communicator& comm, const std::vector<std::uint64_t>& keys);

  int rank_of(std::uint64_t key) const {
    return static_cast<int>(std::upper_bound(starts_.begin(), starts_.end(), key) -
                            starts_.begin());
  }

 private:
  /// Of the ranges after the first
  std::vector<std::uint64_t> starts_;
};

}  // namespace spoc
