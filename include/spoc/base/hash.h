#pragma once

#include <cstdint>
#include <cstring>

namespace spoc {

/// SplitMix64's finaliser: a one-to-one map under which each bit changes about half of all bits.
inline std::uint64_t mix(std::uint64_t x) {
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
  x = (x ^ x >> 27) * 0x94d049bb133111ebU;
  return x ^ x >> 31;
}

/// Of an array of whole or real numbers; 0 and -0 are the same.
template <class Numbers>
std::uint64_t hash_of(const Numbers& numbers) {
  std::uint64_t hash = 0;
  for (const auto number : numbers) {
    const double value = number == 0 ? 0 : static_cast<double>(number);
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    hash = mix(hash ^ bits) + 1;
  }
  return hash;
}

/// A number in (0, 1) that depends on the key alone.
inline double uniform_of(std::uint64_t key) {
  return (static_cast<double>(mix(key + 0x9e3779b97f4a7c15U) >> 12) + 0.5) * 0x1p-52;
}

}  // namespace spoc
