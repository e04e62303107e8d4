#include "spoc/algebra/factors/symmetric_factors.h"

#include <algorithm>
#include <numeric>

namespace spoc {

SymmetricFactors::SymmetricFactors(const Communicator& comm, const Entries& rows,
                                   std::size_t n_rows, int block_size)
    : layout_(std::make_shared<Layout>(comm, n_rows)), row_starts_(n_rows + 1) {
  if (!Mumps::is_available()) {
    general_ =
        std::make_unique<SparseFactors>(comm, rows, n_rows, 0, SparseFactors::Use::preconditioner);
    return;
  }
  std::vector<std::pair<int, int>> places;
  for (const Entry& entry : rows)
    if (entry.column <= entry.row) places.emplace_back(entry.row, entry.column);
  std::sort(places.begin(), places.end());
  places.erase(std::unique(places.begin(), places.end()), places.end());
  Mumps::Pattern pattern;
  for (const auto& [row, column] : places) {
    ++row_starts_[row - layout_->first_owned() + 1];
    pattern.rows.push_back(row);
    pattern.columns.push_back(column);
  }
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
  columns_ = pattern.columns;
  mumps_ =
      std::make_unique<Mumps>(layout_, Mumps::Kind::indefinite, std::move(pattern), block_size);
}

void SymmetricFactors::factorise(const Entries& rows) {
  if (general_) {
    general_->refill(rows);
    general_->factorise();
    return;
  }
  std::vector<double> values(columns_.size());
  for (const Entry& entry : rows) {
    if (entry.column > entry.row) continue;
    const std::size_t row = entry.row - layout_->first_owned();
    const int* const end = columns_.data() + row_starts_[row + 1];
    const int* const place =
        std::lower_bound<const int*>(columns_.data() + row_starts_[row], end, entry.column);
    if (place != end && *place == entry.column) values[place - columns_.data()] += entry.value;
  }
  mumps_->factorise(std::move(values));
}

std::vector<double> SymmetricFactors::solve(std::vector<double> rhs) const {
  if (general_) return general_->solve(std::move(rhs));
  Vector block = Vector::uninitialized(layout_, 1);
  std::copy(rhs.begin(), rhs.end(), block.step(0));
  mumps_->solve(block);
  std::copy_n(block.step(0), rhs.size(), rhs.begin());
  return rhs;
}

}  // namespace spoc
