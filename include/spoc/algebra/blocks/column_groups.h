#pragma once

#include "spoc/algebra/linear/vector.h"
#include "spoc/base/all_to_all.h"

namespace spoc {

/// Groups of ranks that each have all rows of a small system, and solve for some columns of a
/// block. They need no messages between them for that. All members are collective.
class ColumnGroups {
 public:
  /// As many as leave each rank enough rows
  static int count_for(const Layout& rows);

  explicit ColumnGroups(std::shared_ptr<const Layout> rows);

  /// How this rank's group holds the rows
  const std::shared_ptr<const Layout>& layout() const { return layout_; }

  /// Records that belong to this rank's rows go to their holders in all groups.
  template <class Record>
  std::vector<Record> to_all_groups(std::vector<Record> records) const {
    if (count_ == 1) return records;
    std::vector<std::vector<Record>> outgoing(rows_->comm().size());
    for (int group = 0; group < count_; ++group)
      outgoing[holder_of(rows_->comm().rank(), group)] = records;
    return all_to_all(rows_->comm(), outgoing);
  }

  /// Calls `work` with the group's columns of the block, if it has any, and puts them back.
  void on_own_columns(Vector& block, const std::function<void(Vector&)>& work) const;

 private:
  int first_rank_of(int group) const;
  /// The rank that has, in a group, the rows of this rank
  int holder_of(int rank, int group) const;

  std::shared_ptr<const Layout> rows_;
  int count_;
  int own_;
  SplitCommunicator split_;
  /// By rank, where its rows start
  std::vector<std::int64_t> starts_;
  std::shared_ptr<const Layout> layout_;
};

}  // namespace spoc
