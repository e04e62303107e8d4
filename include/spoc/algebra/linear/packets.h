#pragma once

#include <cstddef>
#include <type_traits>

namespace spoc {

/// Four numbers that the compiler keeps in one register
using Packet = double __attribute__((vector_size(4 * sizeof(double))));
/// The same at any place in an array of numbers
using StoredPacket __attribute__((aligned(alignof(double)), may_alias)) = Packet;

inline StoredPacket* packet_at(double* values) { return reinterpret_cast<StoredPacket*>(values); }
inline const StoredPacket* packet_at(const double* values) {
  return reinterpret_cast<const StoredPacket*>(values);
}

inline std::ptrdiff_t padded_to_packets(std::ptrdiff_t count) { return (count + 3) / 4 * 4; }

/// Divides so many numbers into groups whose sums fit in the registers, and calls
/// `body(first number, packets)` for each; the second is a std::integral_constant.
template <class Body>
void for_packet_groups(std::ptrdiff_t padded_count, Body body) {
  for (std::ptrdiff_t first = 0; first < padded_count;) {
    const std::ptrdiff_t left = (padded_count - first) / 4;
    const std::ptrdiff_t taken = left > 5 ? 4 : left;
    if (taken == 5) body(first, std::integral_constant<int, 5>());
    if (taken == 4) body(first, std::integral_constant<int, 4>());
    if (taken == 3) body(first, std::integral_constant<int, 3>());
    if (taken == 2) body(first, std::integral_constant<int, 2>());
    if (taken == 1) body(first, std::integral_constant<int, 1>());
    first += 4 * taken;
  }
}

}  // namespace spoc
