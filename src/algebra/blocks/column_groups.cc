#include "spoc/algebra/blocks/column_groups.h"

namespace spoc {

int ColumnGroups::count_for(const Layout& rows) {
  // One rank factorises so many in a fraction of a second, and several would hardly be faster.
  constexpr GlobalIndex rows_per_rank = 20000;
  const GlobalIndex ranks_in_group = rows.n_global() / rows_per_rank + 1;
  return static_cast<int>(std::max<GlobalIndex>(1, rows.comm().size() / ranks_in_group));
}

ColumnGroups::ColumnGroups(std::shared_ptr<const Layout> rows)
    : rows_(std::move(rows)),
      count_(count_for(*rows_)),
      own_(static_cast<int>(std::int64_t{rows_->comm().rank()} * count_ / rows_->comm().size())),
      split_(rows_->comm(), own_),
      starts_(rows_->comm().offsets(rows_->n_owned())) {
  std::size_t n_held = 0;
  for (int rank = 0; rank < rows_->comm().size(); ++rank)
    if (holder_of(rank, own_) == rows_->comm().rank()) n_held += starts_[rank + 1] - starts_[rank];
  layout_ = std::make_shared<Layout>(split_.comm(), n_held);
}

int ColumnGroups::first_rank_of(int group) const {
  return static_cast<int>((std::int64_t{group} * rows_->comm().size() + count_ - 1) / count_);
}

int ColumnGroups::holder_of(int rank, int group) const {
  const std::int64_t size = first_rank_of(group + 1) - first_rank_of(group);
  return first_rank_of(group) + static_cast<int>(rank * size / rows_->comm().size());
}

// A message has one rank's rows of one group's columns, column by column.
void ColumnGroups::on_own_columns(Vector& block, const std::function<void(Vector&)>& work) const {
  if (count_ == 1) return work(block);
  const Communicator& comm = rows_->comm();
  const auto first_column = [&](int group) { return block.steps() * group / count_; };
  const auto for_each_sent = [&](auto body) {
    for (int group = 0; group < count_; ++group)
      for (int c = first_column(group); c < first_column(group + 1); ++c)
        body(holder_of(comm.rank(), group), block.step(c), block.n_owned());
  };
  Vector own(layout_, first_column(own_ + 1) - first_column(own_));
  const auto for_each_held = [&](auto body) {
    for (int rank = 0; rank < comm.size(); ++rank)
      for (int c = 0; holder_of(rank, own_) == comm.rank() && c < own.steps(); ++c)
        body(rank, own.step(c) + (starts_[rank] - layout_->first_owned()),
             starts_[rank + 1] - starts_[rank]);
  };
  const auto move = [&](const auto& for_each_source, const auto& for_each_target) {
    std::vector<std::vector<double>> outgoing(comm.size());
    for_each_source([&](int rank, const double* values, std::int64_t count) {
      outgoing[rank].insert(outgoing[rank].end(), values, values + count);
    });
    const std::vector<double> arrived = all_to_all(comm, outgoing);
    auto next = arrived.begin();
    for_each_target([&](int, double* values, std::int64_t count) {
      std::copy_n(next, count, values);
      next += count;
    });
  };
  move(for_each_sent, for_each_held);
  comm.agree_on<RunError>([&] {
    if (own.steps() > 0) work(own);
  });
  move(for_each_held, for_each_sent);
}

}  // namespace spoc
