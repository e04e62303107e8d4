#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "spoc/mesh/cells/extent.h"

namespace spoc {

/// Where `count` points lie on a Hilbert curve through a box, so that a range of keys is a compact
/// region. `offset_of(k)` leads from the box's low corner to point k.
std::vector<std::uint64_t> hilbert_keys(const Extent& box, int dimension, std::size_t count,
                                        const std::function<Point(std::size_t)>& offset_of);

}  // namespace spoc
