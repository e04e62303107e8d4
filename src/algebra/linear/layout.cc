#include "spoc/algebra/linear/layout.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace spoc {

Layout::Layout(const Communicator& comm, std::size_t n_owned, std::vector<GlobalIndex> needed)
    : comm_(comm), n_owned_(static_cast<LocalIndex>(n_owned)), ghosts_(std::move(needed)) {
  const std::vector<GlobalIndex> starts = comm.offsets(static_cast<GlobalIndex>(n_owned));
  first_owned_ = starts[comm.rank()];
  n_global_ = starts.back();
  const auto is_owned = [&](GlobalIndex i) {
    return i >= first_owned_ && i < starts[comm.rank() + 1];
  };
  ghosts_.erase(std::remove_if(ghosts_.begin(), ghosts_.end(), is_owned), ghosts_.end());
  std::sort(ghosts_.begin(), ghosts_.end());
  ghosts_.erase(std::unique(ghosts_.begin(), ghosts_.end()), ghosts_.end());
  ghosts_.shrink_to_fit();
  if (comm.any(n_owned + ghosts_.size() > std::numeric_limits<LocalIndex>::max()))
    throw InputError("a rank would hold more than 2^31 nodes or cells; use more ranks");

  std::vector<int> ghost_counts(comm.size());
  std::vector<int> ghost_starts(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    const auto first = std::lower_bound(ghosts_.begin(), ghosts_.end(), starts[rank]);
    const auto last = std::lower_bound(first, ghosts_.end(), starts[rank + 1]);
    ghost_starts[rank] = static_cast<int>(first - ghosts_.begin());
    ghost_counts[rank] = static_cast<int>(last - first);
  }
  std::vector<int> shared_counts(comm.size());
  std::vector<int> shared_starts(comm.size());
  MPI_Alltoall(ghost_counts.data(), 1, MPI_INT, shared_counts.data(), 1, MPI_INT, comm.handle());
  std::exclusive_scan(shared_counts.begin(), shared_counts.end(), shared_starts.begin(), 0);
  std::vector<GlobalIndex> shared(shared_starts.back() + shared_counts.back());
  MPI_Alltoallv(ghosts_.data(), ghost_counts.data(), ghost_starts.data(), MPI_INT64_T,
                shared.data(), shared_counts.data(), shared_starts.data(), MPI_INT64_T,
                comm.handle());

  for (const GlobalIndex index : shared) shared_.push_back(local_index(index));
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (ghost_counts[rank] > 0)
      ghost_owners_.push_back({rank, ghost_starts[rank], ghost_counts[rank]});
    if (shared_counts[rank] > 0)
      readers_.push_back({rank, shared_starts[rank], shared_counts[rank]});
  }
}

LocalIndex Layout::ghost_index(GlobalIndex index) const {
  const auto ghost = std::lower_bound(ghosts_.begin(), ghosts_.end(), index);
  return n_owned_ + static_cast<LocalIndex>(ghost - ghosts_.begin());
}

// Both buffers hold the values of one entry side by side.
GhostExchange::GhostExchange(const Layout& layout, std::vector<double*> arrays, Direction direction,
                             std::size_t stride)
    : layout_(layout),
      arrays_(std::move(arrays)),
      direction_(direction),
      stride_(stride),
      ghost_buffer_(layout.ghosts_.size() * arrays_.size()),
      shared_buffer_(layout.shared_.size() * arrays_.size()) {
  const std::size_t width = arrays_.size();
  if (width == 0) return;
  const bool to_ghosts = direction == Direction::copy_to_ghosts;
  for (std::size_t a = 0; a < width; ++a) {
    if (to_ghosts)
      for (std::size_t i = 0; i < layout.shared_.size(); ++i)
        shared_buffer_[i * width + a] = arrays_[a][stride_ * layout.shared_[i]];
    else
      for (std::size_t i = 0; i < layout.ghosts_.size(); ++i)
        ghost_buffer_[i * width + a] = arrays_[a][stride_ * (layout.n_owned_ + i)];
  }

  constexpr int tag = 7301;
  MPI_Comm comm = layout.comm_.handle();
  double* const incoming = to_ghosts ? ghost_buffer_.data() : shared_buffer_.data();
  double* const outgoing = to_ghosts ? shared_buffer_.data() : ghost_buffer_.data();
  requests_.reserve(layout.ghost_owners_.size() + layout.readers_.size());
  for (const auto& source : to_ghosts ? layout.ghost_owners_ : layout.readers_)
    MPI_Irecv(incoming + source.first * width, static_cast<int>(source.count * width), MPI_DOUBLE,
              source.rank, tag, comm, &requests_.emplace_back());
  for (const auto& target : to_ghosts ? layout.readers_ : layout.ghost_owners_) {
    MPI_Isend(outgoing + target.first * width, static_cast<int>(target.count * width), MPI_DOUBLE,
              target.rank, tag, comm, &requests_.emplace_back());
    ++traffic().messages;
    traffic().bytes += static_cast<std::int64_t>(target.count * width * sizeof(double));
  }
}

void GhostExchange::finish() {
  if (requests_.empty()) return;
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  const std::size_t width = arrays_.size();
  for (std::size_t a = 0; a < width; ++a) {
    if (direction_ == Direction::copy_to_ghosts)
      for (std::size_t i = 0; i < layout_.ghosts_.size(); ++i)
        arrays_[a][stride_ * (layout_.n_owned_ + i)] = ghost_buffer_[i * width + a];
    else
      for (std::size_t i = 0; i < layout_.shared_.size(); ++i)
        arrays_[a][stride_ * layout_.shared_[i]] += shared_buffer_[i * width + a];
  }
}

}  // namespace spoc
