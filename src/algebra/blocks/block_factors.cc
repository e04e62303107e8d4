#include "spoc/algebra/blocks/block_factors.h"

#include <utility>

#include "spoc/base/error.h"
#include "spoc/base/timer.h"

namespace spoc {

/// The diagonal and the entries between free nodes; of a symmetric matrix one triangle.
template <class Body>
void BlockFactors::for_each_entry_of(const RunPattern& pattern, Body body) const {
  for (std::size_t r = 0; r < pattern.runs().size(); ++r) {
    const RunPattern::Run& run = pattern.runs()[r];
    for (LocalIndex i = 0; i < run.length; ++i)
      for (LocalIndex k = 0; k < run.width; ++k) {
        const LocalIndex row = run.first + i;
        const LocalIndex column = row + pattern.offsets(run)[k];
        if (column == row || (is_free_[row] * is_free_[column] > 0 &&
                              (!is_symmetric_ || number_of(column) < number_of(row))))
          body(r, i, k);
      }
  }
}

BlockFactors::BlockFactors(const RunPattern& pattern, const Vector& is_free, bool is_symmetric)
    : all_rows_(pattern.layout()),
      groups_(all_rows_),
      is_free_(is_free),
      is_symmetric_(is_symmetric) {
  const ScopedTimer timer("analysis");
  Mumps::Pattern places;
  for_each_entry_of(pattern, [&](std::size_t run, LocalIndex i, LocalIndex k) {
    const RunPattern::Run& rows = pattern.runs()[run];
    places.rows.push_back(number_of(rows.first + i));
    places.columns.push_back(number_of(rows.first + i + pattern.offsets(rows)[k]));
  });
  places.rows = groups_.to_all_groups(std::move(places.rows));
  places.columns = groups_.to_all_groups(std::move(places.columns));
  comm().agree_on<RunError>([&] {
    mumps_.emplace(groups_.layout(),
                   is_symmetric ? Mumps::Kind::definite : Mumps::Kind::unsymmetric,
                   std::move(places));
  });
}

double BlockFactors::operations() const { return comm().max(mumps_->operations()); }
double BlockFactors::entries() const { return comm().max(mumps_->entries()); }
double BlockFactors::bytes_per_rank() const { return comm().max(mumps_->bytes_per_rank()); }

void BlockFactors::factorise(const SparseMatrix& matrix) {
  const ScopedTimer timer("factorisation");
  std::vector<double> values;
  for_each_entry_of(matrix.pattern(), [&](std::size_t run, LocalIndex i, LocalIndex k) {
    values.push_back(matrix.value(run, i, k));
  });
  values = groups_.to_all_groups(std::move(values));
  comm().agree_on<RunError>([&] { mumps_->factorise(std::move(values)); });
}

void BlockFactors::solve(Vector& block, bool is_transposed) {
  groups_.on_own_columns(block, [&](Vector& columns) { mumps_->solve(columns, is_transposed); });
}

}  // namespace spoc
