#pragma once

#include <array>

#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

namespace detail {

/// A run along a line of a two-dimensional mesh: three triples of neighbouring columns.
inline bool is_nine_point_line(const RunPattern::Run& run, const LocalIndex* offsets) {
  return run.width == 9 && run.length >= 8 && offsets[2] == offsets[0] + 2 &&
         offsets[5] == offsets[3] + 2 && offsets[8] == offsets[6] + 2;
}

template <std::size_t N, class Finish>
SPOC_VECTORIZED void fuse_line(const std::array<Product, N>& products, std::size_t r,
                               std::size_t row, Finish finish) {
  const RunPattern& pattern = products[0].matrix->pattern();
  const RunPattern::Run& run = pattern.runs()[r];
  std::array<std::array<const double*, 3>, N> lines{};
  std::array<std::array<double, 9>, N> stencils{};
  for (std::size_t n = 0; n < N; ++n) {
    std::copy_n(products[n].matrix->stencil(r), 9, stencils[n].begin());
    for (std::size_t k = 0; k < 3; ++k)
      lines[n][k] = products[n].x + run.first + pattern.offsets(run)[3 * k];
  }
  const auto triple = [&](std::size_t n, std::size_t k, std::size_t i) {
    return stencils[n][3 * k] * lines[n][k][i] + stencils[n][3 * k + 1] * lines[n][k][i + 1] +
           stencils[n][3 * k + 2] * lines[n][k][i + 2];
  };
  const std::size_t length = run.length;
  SPOC_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < length; ++i) {
    std::array<double, N> sums;  // NOLINT(*-member-init): written next
#pragma GCC unroll 4
    for (std::size_t n = 0; n < N; ++n)
      sums[n] = triple(n, 0, i) + triple(n, 1, i) + triple(n, 2, i);
    finish(row + i, sums);
  }
}

}  // namespace detail

/// Calls `finish(row, sums)` for the rows of a block, counted from its first, where sums[n] is that
/// row of products[n]. On lines with equal stencils this is a single loop, which reads all its
/// arrays side by side: one at a time, they would come at half the memory bandwidth.
template <std::size_t N, class Finish>
void for_each_row(const RowBlock& block, const std::array<Product, N>& products, Finish finish) {
  const RunPattern& pattern = products[0].matrix->pattern();
  const auto can_fuse = [&](std::size_t r) {
    return detail::is_nine_point_line(pattern.runs()[r], pattern.offsets(pattern.runs()[r])) &&
           std::all_of(products.begin(), products.end(),
                       [r](const Product& p) { return p.matrix->stencil(r) != nullptr; });
  };
  std::array<BlockValues, N> buffers;  // NOLINT(*-member-init): the part in use is cleared
  const auto by_buffers = [&](const RowBlock& part) {
    for (BlockValues& buffer : buffers) std::fill_n(buffer.begin(), part.size, 0);
    SparseMatrix::add_products(part, products, buffers);
    simd_for(part.size,
             [&buffers, finish, row = std::size_t(part.first - block.first)](std::size_t i) {
               std::array<double, N> sums;  // NOLINT(*-member-init): written next
#pragma GCC unroll 4
               for (std::size_t n = 0; n < N; ++n) sums[n] = buffers[n][i];
               finish(row + i, sums);
             });
  };
  if (block.has_single_rows()) return by_buffers(block);
  for (std::size_t r = block.first_run; r < block.end_run;) {
    const std::size_t row = pattern.runs()[r].first - block.first;
    if (can_fuse(r)) {
      detail::fuse_line(products, r++, row, finish);
      continue;
    }
    RowBlock part{pattern.runs()[r].first, 0, r, r};
    for (; r < block.end_run && !can_fuse(r); part.end_run = ++r)
      part.size += pattern.runs()[r].length;
    by_buffers(part);
  }
}

/// The same for one product: `finish(row, sum)`.
template <class Finish>
void for_each_row(const RowBlock& block, const SparseMatrix& matrix, const double* x,
                  Finish finish) {
  for_each_row<1>(
      block, {{{&matrix, x}}},
      [finish](std::size_t row, const std::array<double, 1>& sums) { finish(row, sums[0]); });
}

/// The same where only the rows count at which `wanted` is not 0; it starts at the block.
template <class Finish>
void for_each_wanted_row(const RowBlock& block, const double* wanted, const SparseMatrix& matrix,
                         const double* x, Finish finish) {
  if (!block.has_single_rows()) return for_each_row(block, matrix, x, finish);
  BlockValues sums{};
  matrix.add_wanted_rows(block, wanted, 1, x, sums);
  simd_for(block.size, [&sums, finish](std::size_t i) { finish(i, sums[i]); });
}

}  // namespace spoc
