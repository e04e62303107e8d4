#pragma once

#include <cstdint>
#include <vector>

namespace spoc {

/// Numbers distinct keys from 0 in the order in which they come. std::unordered_map would allocate
/// for each, and take two cache misses to find it.
class IndexTable {
 public:
  /// The key's index, which is a new one if it has not come before.
  int add(std::int64_t key) {
    if (2 * keys_.size() >= slots_.size()) grow();
    Slot& slot = slot_for(key);
    if (slot.index < 0) {
      slot = {key, static_cast<int>(keys_.size())};
      keys_.push_back(key);
    }
    return slot.index;
  }

  /// By index
  const std::vector<std::int64_t>& keys() const { return keys_; }

 private:
  struct Slot {
    std::int64_t key = 0;
    int index = -1;
  };

  /// Fibonacci hashing, then the next free one
  Slot& slot_for(std::int64_t key) {
    std::size_t k = static_cast<std::uint64_t>(key) * 0x9e3779b97f4a7c15U >> (64 - bits_);
    while (slots_[k].index >= 0 && slots_[k].key != key) k = (k + 1) & (slots_.size() - 1);
    return slots_[k];
  }

  void grow() {
    slots_.assign(std::size_t{1} << ++bits_, {});
    for (std::size_t k = 0; k < keys_.size(); ++k)
      slot_for(keys_[k]) = {keys_[k], static_cast<int>(k)};
  }

  int bits_ = 3;
  std::vector<Slot> slots_;
  std::vector<std::int64_t> keys_;
};

}  // namespace spoc
