#include "spoc/algebra/linear/sparse_matrix.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "spoc/algebra/linear/fused_rows.h"
#include "spoc/algebra/linear/packets.h"

namespace spoc {
namespace {

using Run = RunPattern::Run;

/// Assembly adds the same cell matrices in varying order, so equal rows differ in the last bits.
bool has_equal_rows(const Run& run, const double* rows) {
  double largest = 0;
  for (LocalIndex k = 0; k < run.width; ++k) largest = std::max(largest, std::abs(rows[k]));
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * largest;
  for (std::ptrdiff_t i = 1; i < run.length; ++i)
    for (LocalIndex k = 0; k < run.width; ++k)
      if (std::abs(rows[i * run.width + k] - rows[k]) > rounding) return false;
  return true;
}

/// Adds `Width` of a run's entries to each of its rows.
template <int Width, bool IsStencil>
void add_entries(std::ptrdiff_t length, const LocalIndex* offsets, const double* values,
                 double factor, const double* x, double* sums) {
  std::array<const double*, Width> columns{};
  std::array<double, Width> stencil{};
  for (int k = 0; k < Width; ++k) {
    columns[k] = x + offsets[k];
    if constexpr (IsStencil) stencil[k] = values[k];
  }
#pragma omp simd
  for (std::ptrdiff_t i = 0; i < length; ++i) {
    double sum = 0;
#pragma GCC unroll 9
    for (int k = 0; k < Width; ++k)
      sum += (IsStencil ? stencil[k] : values[k * length + i]) * columns[k][i];
    sums[i] += factor * sum;
  }
}

/// A line of a three-dimensional mesh whose stencil is the same to the left and to the right: nine
/// triples of neighbouring columns, each with the entries (side, middle, side).
bool is_mirrored_line(const Run& run, const LocalIndex* offsets, const double* stencil) {
  if (run.width != 27 || run.length < 8) return false;
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(stencil[13]);
  for (int k = 0; k < 27; k += 3)
    if (offsets[k + 2] != offsets[k] + 2 || std::abs(stencil[k] - stencil[k + 2]) > rounding)
      return false;
  return true;
}

/// The nine lines are combined first, so each entry of x is loaded once and not three times.
void add_mirrored_line(std::ptrdiff_t length, const LocalIndex* offsets, const double* stencil,
                       double factor, const double* x, double* sums) {
  std::array<const double*, 9> lines{};
  std::array<double, 9> side{};
  std::array<double, 9> middle{};
  for (std::size_t k = 0; k < 9; ++k) {
    lines[k] = x + offsets[3 * k];
    side[k] = factor * stencil[3 * k];
    middle[k] = factor * stencil[3 * k + 1];
  }
  std::array<double, RowBlock::capacity + 2> sides;    // NOLINT(*-member-init): written next
  std::array<double, RowBlock::capacity + 2> middles;  // NOLINT(*-member-init): written next
#pragma omp simd
  for (std::ptrdiff_t i = 0; i < length + 2; ++i) {
    double side_sum = 0;
    double middle_sum = 0;
#pragma GCC unroll 9
    for (int k = 0; k < 9; ++k) {
      side_sum += side[k] * lines[k][i];
      middle_sum += middle[k] * lines[k][i];
    }
    sides[i] = side_sum;
    middles[i] = middle_sum;
  }
#pragma omp simd
  for (std::ptrdiff_t i = 0; i < length; ++i) sums[i] += sides[i] + middles[i + 1] + sides[i + 2];
}

template <bool IsStencil>
void add_run(const Run& run, const LocalIndex* offsets, const double* values, double factor,
             const double* x, double* sums) {
  const std::ptrdiff_t stride = IsStencil ? 1 : run.length;
  LocalIndex k = 0;
  for (; k + 9 <= run.width; k += 9)
    add_entries<9, IsStencil>(run.length, offsets + k, values + k * stride, factor, x, sums);
  for (; k + 3 <= run.width; k += 3)
    add_entries<3, IsStencil>(run.length, offsets + k, values + k * stride, factor, x, sums);
  for (; k < run.width; ++k)
    add_entries<1, IsStencil>(run.length, offsets + k, values + k * stride, factor, x, sums);
}

/// The products of N single rows that have the same offsets. The last four entries form the last
/// group, without those that were counted already: a loop over the rest would be mispredicted.
template <std::size_t N>
std::array<double, N> row_products(LocalIndex width, const LocalIndex* offsets,
                                   const std::array<const double*, N>& values,
                                   const std::array<const double*, N>& x) {
  std::array<double, N> totals{};
  if (width < 4) {
    for (LocalIndex k = 0; k < width; ++k)
      for (std::size_t n = 0; n < N; ++n) totals[n] += values[n][k] * x[n][offsets[k]];
    return totals;
  }
  Packet sums[N] = {};  // NOLINT(*-c-arrays): std::array would drop the vector attribute
  const auto add_group = [&](LocalIndex k, const double* shares) {
    const LocalIndex* const at = offsets + k;
#pragma GCC unroll 4
    for (std::size_t n = 0; n < N; ++n) {
      const double* const a = values[n] + k;
      sums[n] += Packet{shares[0], shares[1], shares[2], shares[3]} *
                 Packet{a[0], a[1], a[2], a[3]} *
                 Packet{x[n][at[0]], x[n][at[1]], x[n][at[2]], x[n][at[3]]};
    }
  };
  static constexpr std::array<double, 8> last_ones{0, 0, 0, 0, 1, 1, 1, 1};
  LocalIndex k = 0;
  for (; k + 4 < width; k += 4) add_group(k, &last_ones[4]);
  add_group(width - 4, &last_ones[width - k]);
  for (std::size_t n = 0; n < N; ++n)
    totals[n] = (sums[n][0] + sums[n][2]) + (sums[n][1] + sums[n][3]);
  return totals;
}

template <class Storage>
void add_long_run(const Run& run, const LocalIndex* offsets, const Storage& storage,
                  const double* values, double factor, const double* x, double* sums) {
  if (!storage.is_stencil)
    add_run<false>(run, offsets, values, factor, x, sums);
  else if (storage.is_mirrored)
    add_mirrored_line(run.length, offsets, values, factor, x, sums);
  else
    add_run<true>(run, offsets, values, factor, x, sums);
}

template <class Storage>
SPOC_VECTORIZED void add_runs(const RunPattern& pattern, const RowBlock& block,
                              const double* wanted, const Storage* storage,
                              const double* all_values, double factor, const double* x,
                              double* block_sums) {
  for (std::size_t r = block.first_run; r < block.end_run; ++r) {
    if (storage[r].is_zero) continue;
    const Run& run = pattern.runs()[r];
    const LocalIndex row = run.first - block.first;
    const double* values = all_values + storage[r].first;
    if (run.length > 1)
      add_long_run(run, pattern.offsets(run), storage[r], values, factor, x + run.first,
                   block_sums + row);
    else if (wanted == nullptr || wanted[row] != 0)
      block_sums[row] +=
          factor * row_products<1>(run.width, pattern.offsets(run), {values}, {x + run.first})[0];
  }
}

/// For a block of single rows.
template <std::size_t N>
SPOC_VECTORIZED void add_single_rows(const std::array<Product, N>& products, const RowBlock& block,
                                     std::array<BlockValues, N>& sums) {
  const RunPattern& pattern = products[0].matrix->pattern();
  for (std::size_t r = block.first_run, row = 0; r < block.end_run; ++r, ++row) {
    const Run& run = pattern.runs()[r];
    std::array<const double*, N> values{};
    std::array<const double*, N> x{};
    for (std::size_t n = 0; n < N; ++n) {
      values[n] = products[n].matrix->stencil(r);
      x[n] = products[n].x + run.first;
    }
    const std::array<double, N> totals = row_products(run.width, pattern.offsets(run), values, x);
    for (std::size_t n = 0; n < N; ++n) sums[n][row] += totals[n];
  }
}

}  // namespace

SparseMatrix::SparseMatrix(std::shared_ptr<const RunPattern> pattern,
                           const std::vector<double>& values)
    : pattern_(std::move(pattern)) {
  // The stencil of zeros comes first.
  std::size_t n_stored = 0;
  for (const Run& run : pattern_->runs()) n_stored = std::max<std::size_t>(n_stored, run.width);
  values_.resize(n_stored);
  storage_.reserve(pattern_->runs().size());
  const double* rows = values.data();
  for (const Run& run : pattern_->runs()) {
    const std::size_t size = static_cast<std::size_t>(run.length) * run.width;
    const bool is_zero = std::all_of(rows, rows + size, [](double value) { return value == 0; });
    const bool is_stencil = is_zero || has_equal_rows(run, rows);
    storage_.push_back({is_zero ? 0 : n_stored, is_stencil, is_zero,
                        is_stencil && is_mirrored_line(run, pattern_->offsets(run), rows)});
    if (!is_zero) n_stored += storage_.back().is_stencil ? run.width : size;
    rows += size;
  }
  values_.reserve(n_stored);
  rows = values.data();
  for (std::size_t r = 0; r < storage_.size(); ++r) {
    const Run& run = pattern_->runs()[r];
    for (LocalIndex k = 0; k < run.width && !storage_[r].is_zero; ++k)
      for (std::ptrdiff_t i = 0; i < (storage_[r].is_stencil ? 1 : run.length); ++i)
        values_.push_back(rows[i * run.width + k]);
    rows += static_cast<std::size_t>(run.length) * run.width;
  }
}

std::vector<double> SparseMatrix::csr_values() const {
  std::vector<double> result;
  for (std::size_t r = 0; r < storage_.size(); ++r) {
    const Run& run = pattern_->runs()[r];
    for (LocalIndex i = 0; i < run.length; ++i)
      for (LocalIndex k = 0; k < run.width; ++k) result.push_back(value(r, i, k));
  }
  return result;
}

void SparseMatrix::add_product(const RowBlock& block, double factor, const double* x,
                               BlockValues& sums) const {
  add_wanted_rows(block, nullptr, factor, x, sums);
}

void SparseMatrix::add_wanted_rows(const RowBlock& block, const double* wanted, double factor,
                                   const double* x, BlockValues& sums) const {
  if (const double* const rows =
          block.step_products != nullptr ? block.step_products->rows(*this, block, x) : nullptr)
    return simd_for(block.size,
                    [&sums, rows, factor](std::size_t i) { sums[i] += factor * rows[i]; });
  add_runs(*pattern_, block, wanted, storage_.data(), values_.data(), factor, x, sums.data());
}

template <std::size_t N>
void SparseMatrix::add_products(const RowBlock& block, const std::array<Product, N>& products,
                                std::array<BlockValues, N>& sums) {
  if (N > 1 && block.has_single_rows() && block.step_products == nullptr)
    return add_single_rows(products, block, sums);
  for (std::size_t n = 0; n < N; ++n)
    products[n].matrix->add_product(block, 1, products[n].x, sums[n]);
}

template void SparseMatrix::add_products(const RowBlock&, const std::array<Product, 1>&,
                                         std::array<BlockValues, 1>&);
template void SparseMatrix::add_products(const RowBlock&, const std::array<Product, 2>&,
                                         std::array<BlockValues, 2>&);
template void SparseMatrix::add_products(const RowBlock&, const std::array<Product, 4>&,
                                         std::array<BlockValues, 4>&);

Vector SparseMatrix::operator*(const Vector& x) const {
  Vector result = Vector::uninitialized_like(x);
  pattern_->for_each_block({&x}, [&](const RowBlock& block) {
    for (int step = 0; step < x.steps(); ++step) {
      for_each_row(
          block, *this, x.step(step),
          [out = result.step(step) + block.first](std::size_t i, double sum) { out[i] = sum; });
    }
  });
  return result;
}

Vector SparseMatrix::row_sums() const {
  return row_sums(*this, [](double a, double, bool) { return a; });
}

Vector SparseMatrix::absolute_row_sums() const {
  return row_sums(*this, [](double a, double, bool) { return std::abs(a); });
}

MatrixPair sum_of(const std::vector<std::pair<double, MatrixPair>>& terms) {
  const auto sum = [&](MatrixPointer MatrixPair::*which) {
    std::vector<double> values;
    for (const auto& [factor, term] : terms) {
      const std::vector<double> added = (term.*which)->csr_values();
      values.resize(added.size());
      for (std::size_t k = 0; k < values.size(); ++k) values[k] += factor * added[k];
    }
    return std::make_shared<SparseMatrix>(terms[0].second.plain->shared_pattern(), values);
  };
  const MatrixPointer plain = sum(&MatrixPair::plain);
  const bool is_symmetric = std::all_of(
      terms.begin(), terms.end(), [](const auto& term) { return term.second.is_symmetric(); });
  return {plain, is_symmetric ? plain : sum(&MatrixPair::transposed)};
}

}  // namespace spoc
