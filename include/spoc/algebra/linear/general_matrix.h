#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/linear/csr.h"
#include "spoc/algebra/linear/vector.h"

namespace spoc {

struct Entry {
  GlobalIndex row;
  GlobalIndex column;
  double value;
};
/// Any rank may hold any entry, and entries at one place add up.
using Entries = std::vector<Entry>;

/// Collective. The entries of this rank's rows, sorted and merged.
Entries owned_entries(const Layout& rows, const Entries& entries);

/// Collective. `size` entries, in equal parts over the ranks.
std::shared_ptr<const Layout> even_layout(const Communicator& comm, GlobalIndex size);

/// Collective. The vector with these entries in its rows, and `missing` in all others.
Vector vector_from(const std::shared_ptr<const Layout>& layout, const Entries& entries,
                   double missing = 0);

/// A rectangular sparse matrix of any pattern, distributed by rows. All members are collective.
class GeneralMatrix {
 public:
  GeneralMatrix(std::shared_ptr<const Layout> rows, std::shared_ptr<const Layout> columns,
                const Entries& entries);

  const std::shared_ptr<const Layout>& rows() const { return rows_; }
  const std::shared_ptr<const Layout>& columns() const { return columns_; }

  /// Both products take each step of the vector in turn.
  Vector operator*(const Vector& x) const;
  Vector transposed_times(const Vector& y) const;
  /// G^T diag(weights) G x for a one-step x, which reads only the rows that have a weight
  Vector normal_product(const Vector& weights, const Vector& x) const;
  /// The sums of |entry * x| along the rows, for a one-step x.
  Vector absolute_times(const Vector& x) const;
  GeneralMatrix absolute() const;
  GeneralMatrix transposed() const;

  /// diag(left) * this * diag(right)
  void scale(const Vector& left, const Vector& right);
  /// The Euclidean norms of the rows, with the columns' squares weighted by `weights`.
  Vector row_norms(const Vector& weights) const;
  Vector absolute_row_sums() const;

  /// Calls `body(local row, global column, value, factor of that column)` for this rank's entries.
  template <class Body>
  void for_each(const Vector& column_factors, Body body) const {
    const Vector factors = with_ghosts(column_factors);
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i)
      for (std::size_t k = pattern_.row_start[i]; k < pattern_.row_start[i + 1]; ++k)
        body(i, sources_->global_index(pattern_.columns[k]), values_[k],
             factors[pattern_.columns[k]]);
  }

  /// The same without factors: `body(local row, global column, value)`.
  template <class Body>
  void for_each(Body body) const {
    for_each(Vector(columns_, 1),
             [&](LocalIndex i, GlobalIndex j, double value, double) { body(i, j, value); });
  }

 private:
  Vector with_ghosts(const Vector& x) const;

  std::shared_ptr<const Layout> rows_;
  std::shared_ptr<const Layout> columns_;
  /// The columns, with those that this rank's rows read as ghosts.
  std::shared_ptr<const Layout> sources_;
  CsrPattern pattern_;
  std::vector<double> values_;
};

}  // namespace spoc
