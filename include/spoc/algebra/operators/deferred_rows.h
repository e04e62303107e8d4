#pragma once

#include <functional>

#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// A vector that a fused loop adds block by block. Where it is a product with a matrix on the
/// loop's own pattern, that product is formed inside the loop, while the block is in the cache.
struct DeferredRows {
  /// The vector whose ghosts the loop must refresh; null if there is none.
  const Vector* input = nullptr;
  /// sums += factor * (the rows of the block)
  std::function<void(const RowBlock& block, int step, double factor, BlockValues& sums)> add;

  /// For rows that have been computed already.
  static DeferredRows of(Vector rows) {
    const auto stored = std::make_shared<const Vector>(std::move(rows));
    return {nullptr, [stored](const RowBlock& block, int step, double factor, BlockValues& sums) {
              simd_for(block.size, [&sums, factor, values = stored->step(step) + block.first](
                                       std::size_t i) { sums[i] += factor * values[i]; });
            }};
  }
};

/// The vector whose rows `add_rows(block, step, sums)` adds to zero, with the ghosts of `inputs`
/// refreshed.
template <class AddRows>
Vector collect_rows_on(const RunPattern& pattern, int steps,
                       std::initializer_list<const Vector*> inputs, AddRows add_rows) {
  Vector result = Vector::uninitialized(pattern.layout(), steps);
  pattern.for_each_block(inputs, [&](const RowBlock& block) {
    for (int step = 0; step < steps; ++step) {
      BlockValues sums{};
      add_rows(block, step, sums);
      std::copy_n(sums.begin(), block.size, result.step(step) + block.first);
    }
  });
  return result;
}

}  // namespace spoc
