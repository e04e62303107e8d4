#include "spoc/algebra/linear/general_matrix.h"

#include <cmath>
#include <tuple>

#include "spoc/base/all_to_all.h"

namespace spoc {

Entries owned_entries(const Layout& rows, const Entries& entries) {
  const auto offsets = rows.comm().offsets(rows.n_owned());
  std::vector<Entries> outgoing(rows.comm().size());
  for (const Entry& entry : entries) outgoing[owner_of(entry.row, offsets)].push_back(entry);
  Entries mine = all_to_all(rows.comm(), outgoing);
  std::sort(mine.begin(), mine.end(), [](const Entry& a, const Entry& b) {
    return std::tie(a.row, a.column) < std::tie(b.row, b.column);
  });
  std::size_t kept = 0;
  for (const Entry& entry : mine) {
    if (kept > 0 && mine[kept - 1].row == entry.row && mine[kept - 1].column == entry.column)
      mine[kept - 1].value += entry.value;
    else
      mine[kept++] = entry;
  }
  mine.resize(kept);
  return mine;
}

std::shared_ptr<const Layout> even_layout(const Communicator& comm, GlobalIndex size) {
  return std::make_shared<Layout>(comm,
                                  size / comm.size() + (comm.rank() < size % comm.size() ? 1 : 0));
}

Vector vector_from(const std::shared_ptr<const Layout>& layout, const Entries& entries,
                   double missing) {
  Vector result(layout, 1, missing);
  for (const Entry& entry : owned_entries(*layout, entries))
    result[layout->local_index(entry.row)] = entry.value;
  return result;
}

GeneralMatrix::GeneralMatrix(std::shared_ptr<const Layout> rows,
                             std::shared_ptr<const Layout> columns, const Entries& entries)
    : rows_(std::move(rows)), columns_(std::move(columns)) {
  const Entries mine = owned_entries(*rows_, entries);
  std::vector<GlobalIndex> used(mine.size());
  std::transform(mine.begin(), mine.end(), used.begin(),
                 [](const Entry& entry) { return entry.column; });
  sources_ = std::make_shared<Layout>(rows_->comm(), columns_->n_owned(), std::move(used));
  auto entry = mine.begin();
  for (LocalIndex i = 0; i < rows_->n_owned(); ++i) {
    for (; entry != mine.end() && entry->row == rows_->global_index(i); ++entry) {
      pattern_.columns.push_back(sources_->local_index(entry->column));
      values_.push_back(entry->value);
    }
    pattern_.end_row();
  }
}

Vector GeneralMatrix::with_ghosts(const Vector& x) const {
  Vector result = x.on_layout(sources_);
  result.update_ghosts();
  return result;
}

Vector GeneralMatrix::operator*(const Vector& x) const {
  const Vector in = with_ghosts(x);
  Vector result = Vector::uninitialized(rows_, x.steps());
  for (int step = 0; step < x.steps(); ++step) {
    const double* const values = in.step(step);
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
      double sum = 0;
      for (std::size_t k = pattern_.row_start[i]; k < pattern_.row_start[i + 1]; ++k)
        sum += values_[k] * values[pattern_.columns[k]];
      result.step(step)[i] = sum;
    }
  }
  return result;
}

Vector GeneralMatrix::transposed_times(const Vector& y) const {
  Vector sums(sources_, y.steps());
  for (int step = 0; step < y.steps(); ++step) {
    double* const out = sums.step(step);
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i)
      if (const double factor = y.step(step)[i]; factor != 0)
        for (std::size_t k = pattern_.row_start[i]; k < pattern_.row_start[i + 1]; ++k)
          out[pattern_.columns[k]] += values_[k] * factor;
  }
  sums.add_ghosts_to_owners();
  return sums.on_layout(columns_);
}

Vector GeneralMatrix::normal_product(const Vector& weights, const Vector& x) const {
  const Vector in = with_ghosts(x);
  Vector sums(sources_, 1);
  const LocalIndex* const columns = pattern_.columns.data();
  for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
    if (weights[i] == 0) continue;
    const std::size_t first = pattern_.row_start[i];
    const std::size_t end = pattern_.row_start[i + 1];
    // Separate sums do not wait for each other.
    std::array<double, 4> parts{};
    std::size_t k = first;
    for (; k + parts.size() <= end; k += parts.size())
      for (std::size_t n = 0; n < parts.size(); ++n)
        parts[n] += values_[k + n] * in[columns[k + n]];
    for (; k < end; ++k) parts[0] += values_[k] * in[columns[k]];
    const double factor = weights[i] * ((parts[0] + parts[1]) + (parts[2] + parts[3]));
    for (k = first; k < end; ++k) sums[columns[k]] += values_[k] * factor;
  }
  sums.add_ghosts_to_owners();
  return sums.on_layout(columns_);
}

Vector GeneralMatrix::absolute_times(const Vector& x) const {
  Vector sums(rows_, 1);
  for_each(x, [&](LocalIndex i, GlobalIndex, double value, double factor) {
    sums[i] += std::abs(value * factor);
  });
  return sums;
}

GeneralMatrix GeneralMatrix::absolute() const {
  GeneralMatrix result = *this;
  for (double& value : result.values_) value = std::abs(value);
  return result;
}

GeneralMatrix GeneralMatrix::transposed() const {
  Entries entries;
  entries.reserve(values_.size());
  for_each(Vector(columns_, 1), [&](LocalIndex i, GlobalIndex j, double value, double) {
    entries.push_back({j, rows_->global_index(i), value});
  });
  return {columns_, rows_, entries};
}

void GeneralMatrix::scale(const Vector& left, const Vector& right) {
  double* value = values_.data();
  for_each(right,
           [&](LocalIndex i, GlobalIndex, double, double factor) { *value++ *= left[i] * factor; });
}

Vector GeneralMatrix::row_norms(const Vector& weights) const {
  Vector squares(rows_, 1);
  for_each(weights, [&](LocalIndex i, GlobalIndex, double value, double weight) {
    squares[i] += weight * value * value;
  });
  return make_vector(squares, [&](std::size_t k, std::size_t) { return std::sqrt(squares[k]); });
}

Vector GeneralMatrix::absolute_row_sums() const { return absolute_times(Vector(columns_, 1, 1)); }

}  // namespace spoc
