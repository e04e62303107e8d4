#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/linear/run_pattern.h"

namespace spoc {

class SparseMatrix;

/// matrix * x, for one step of x with its ghosts.
struct Product {
  const SparseMatrix* matrix;
  const double* x;
};

/// A square matrix on a RunPattern. A run whose rows are equal to rounding keeps one stencil;
/// any other keeps its values offset by offset, so that both vectorise along the run.
class SparseMatrix {
 public:
  /// `values` in the order of the pattern's CSR form.
  SparseMatrix(std::shared_ptr<const RunPattern> pattern, const std::vector<double>& values);

  const RunPattern& pattern() const { return *pattern_; }
  const std::shared_ptr<const RunPattern>& shared_pattern() const { return pattern_; }
  std::vector<double> csr_values() const;
  std::size_t n_stored_values() const { return values_.size(); }

  struct Row {
    const double* first;
    std::size_t stride;
    double operator[](std::size_t k) const { return first[k * stride]; }
  };
  /// Row i of a run.
  Row row(std::size_t run, LocalIndex i) const {
    const double* const values = values_.data() + storage_[run].first;
    if (storage_[run].is_stencil) return {values, 1};
    return {values + i, static_cast<std::size_t>(pattern_->runs()[run].length)};
  }
  /// Entry k of that row.
  double value(std::size_t run, LocalIndex i, std::size_t k) const { return row(run, i)[k]; }
  /// The entries that all rows of a run share; null if they differ.
  const double* stencil(std::size_t run) const {
    return storage_[run].is_stencil ? values_.data() + storage_[run].first : nullptr;
  }

  bool is_zero(std::size_t run) const { return storage_[run].is_zero; }

  /// sums += factor * (the rows of `block`) * x, where x holds one step with its ghosts.
  void add_product(const RowBlock& block, double factor, const double* x, BlockValues& sums) const;
  /// The same, but single rows at which `wanted` is 0 may be left out; it starts at the block.
  void add_wanted_rows(const RowBlock& block, const double* wanted, double factor, const double* x,
                       BlockValues& sums) const;
  /// sums[n] += products[n], for matrices on one pattern: an irregular row reads its columns once.
  template <std::size_t N>
  static void add_products(const RowBlock& block, const std::array<Product, N>& products,
                           std::array<BlockValues, N>& sums);

  /// The product with every step of x.
  Vector operator*(const Vector& x) const;

  /// The one-step vector of sum_j term(a_ij, b_ij, i == j), for b on the same pattern.
  template <class Term>
  Vector row_sums(const SparseMatrix& b, Term term) const {
    Vector sums(pattern_->layout(), 1);
    for (std::size_t r = 0; r < storage_.size(); ++r) {
      const RunPattern::Run& run = pattern_->runs()[r];
      const bool same_rows = storage_[r].is_stencil && b.storage_[r].is_stencil;
      double* const out = sums.step(0) + run.first;
      for (LocalIndex k = 0; k < run.width; ++k)
        for (LocalIndex i = 0; i < (same_rows ? 1 : run.length); ++i)
          out[i] += term(value(r, i, k), b.value(r, i, k), pattern_->offsets(run)[k] == 0);
      if (same_rows) std::fill_n(out + 1, run.length - 1, out[0]);
    }
    return sums;
  }
  /// Calls `body(local row, global column, value)` for this rank's entries.
  template <class Body>
  void for_each(Body body) const {
    for (std::size_t r = 0; r < storage_.size(); ++r) {
      const RunPattern::Run& run = pattern_->runs()[r];
      for (LocalIndex i = 0; i < run.length; ++i)
        for (LocalIndex k = 0; k < run.width; ++k)
          body(run.first + i,
               pattern_->layout()->global_index(run.first + i + pattern_->offsets(run)[k]),
               value(r, i, k));
    }
  }
  Vector row_sums() const;
  Vector absolute_row_sums() const;

 private:
  struct Storage {
    std::size_t first;
    bool is_stencil;
    /// Such runs share one stencil, and products skip them.
    bool is_zero;
    /// A stencil of a three-dimensional mesh line that is the same to the left and to the right
    bool is_mirrored;
  };

  std::shared_ptr<const RunPattern> pattern_;
  std::vector<Storage> storage_;
  std::vector<double> values_;
};

using MatrixPointer = std::shared_ptr<const SparseMatrix>;

/// A matrix and its transpose; a symmetric one is stored once.
struct MatrixPair {
  MatrixPointer plain;
  MatrixPointer transposed;

  bool is_symmetric() const { return plain == transposed; }
};

/// The sum of matrices on one pattern, each times its factor.
MatrixPair sum_of(const std::vector<std::pair<double, MatrixPair>>& terms);

}  // namespace spoc
