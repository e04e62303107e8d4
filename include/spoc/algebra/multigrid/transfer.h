#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "spoc/algebra/linear/csr.h"
#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// The owned fine rows of an interpolation matrix, with global coarse columns.
struct InterpolationRows {
  std::vector<std::size_t> row_start{0};
  std::vector<GlobalIndex> columns;
  std::vector<double> weights;

  /// Takes the entries with a non-zero weight.
  template <std::size_t n>
  void add_row(const std::array<GlobalIndex, n>& row_columns,
               const std::array<double, n>& row_weights) {
    add_row(row_columns.data(), row_weights.data(), n);
  }
  void add_row(const GlobalIndex* row_columns, const double* row_weights, std::size_t n);
};

/// Interpolation P from a coarse level to a fine one, and its transpose, for all time steps.
class Transfer {
 public:
  Transfer(std::shared_ptr<const Layout> coarse, std::shared_ptr<const Layout> fine,
           const InterpolationRows& rows);

  /// fine += P coarse
  void add_prolonged(const Vector& coarse, Vector& fine) const;
  Vector prolonged(const Vector& coarse) const;
  /// P^T fine
  Vector restricted(const Vector& fine) const;
  /// The same for several fields, which share one pass over the irregular rows
  void add_prolonged(const BlockVector& coarse, BlockVector& fine) const;
  BlockVector restricted(const BlockVector& fine) const;
  /// This rank's share of P^T diag(fine) P in one step; a zero of `fine` gives no entries.
  Entries restricted_diagonal(const Vector& fine, int step) const;

  /// The coarse nodes, with those that the fine rows read as ghosts.
  const Layout& sources() const { return *sources_; }
  /// Calls `body(fine node, its weights by local source)`. A source may come twice.
  using Row = std::vector<std::pair<LocalIndex, double>>;
  void for_each_row(const std::function<void(LocalIndex, const Row&)>& body) const;
  /// As the constructor took them
  InterpolationRows rows() const;

 private:
  /// Fine nodes along a mesh line, which alternate between the places of coarse nodes and the
  /// midpoints: with s_i the mean of coarse[start + i] over the `width` starts,
  /// fine[first + 2i] = s_i and fine[first + 2i + 1] = (s_i + s_(i+1)) / 2 for i < pairs.
  struct Line {
    LocalIndex first;
    LocalIndex pairs;
    int width;
    std::array<LocalIndex, 4> starts;
  };

  /// One step of a field on both levels
  struct Arrays {
    const double* in;
    double* out;
  };

  void add_prolonged(const Vector* coarse, Vector* fine, std::size_t n_fields) const;
  BlockVector restricted(const Vector* fine, std::size_t n_fields) const;
  Line line_from(LocalIndex row, const CsrPattern& pattern,
                 const std::vector<double>& weights) const;

  std::shared_ptr<const Layout> coarse_;
  std::shared_ptr<const Layout> fine_;
  std::shared_ptr<const Layout> sources_;
  std::vector<Line> lines_;
  /// The rows outside the lines.
  std::vector<LocalIndex> other_rows_;
  CsrPattern other_pattern_;
  std::vector<double> other_weights_;
};

}  // namespace spoc
