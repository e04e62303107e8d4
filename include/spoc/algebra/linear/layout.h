#pragma once

#include <cstdint>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

using LocalIndex = std::int32_t;
using GlobalIndex = std::int64_t;

/// How entries are spread over the ranks. Each rank owns a contiguous range of global indices and
/// stores it first, followed by copies ("ghosts") of the entries that it reads from other ranks.
class Layout {
 public:
  /// Collective. `needed` may be unsorted and may hold repeats and owned indices.
  Layout(const Communicator& comm, std::size_t n_owned, std::vector<GlobalIndex> needed = {});

  const Communicator& comm() const { return comm_; }
  LocalIndex n_owned() const { return n_owned_; }
  LocalIndex n_local() const { return n_owned_ + static_cast<LocalIndex>(ghosts_.size()); }
  GlobalIndex n_global() const { return n_global_; }
  GlobalIndex first_owned() const { return first_owned_; }

  GlobalIndex global_index(LocalIndex i) const {
    return i < n_owned_ ? first_owned_ + i : ghosts_[i - n_owned_];
  }
  /// `index` must be owned or a ghost.
  LocalIndex local_index(GlobalIndex index) const {
    const bool is_owned = index >= first_owned_ && index < first_owned_ + n_owned_;
    return is_owned ? static_cast<LocalIndex>(index - first_owned_) : ghost_index(index);
  }

 private:
  friend class GhostExchange;

  LocalIndex ghost_index(GlobalIndex index) const;

  /// A neighbour and its range in `ghosts_` or `shared_`.
  struct Neighbour {
    int rank;
    int first;
    int count;
  };

  Communicator comm_;
  LocalIndex n_owned_;
  GlobalIndex first_owned_ = 0;
  GlobalIndex n_global_ = 0;
  std::vector<GlobalIndex> ghosts_;
  std::vector<Neighbour> ghost_owners_;
  /// The owned entries that others hold as ghosts, reader by reader.
  std::vector<LocalIndex> shared_;
  std::vector<Neighbour> readers_;
};

/// One exchange for several arrays of a layout, with one message per neighbour.
/// The constructor starts it, so that work on other entries can overlap it.
class GhostExchange {
 public:
  enum class Direction { copy_to_ghosts, add_to_owners };

  /// Entry i of an array is at `stride` times i.
  GhostExchange(const Layout& layout, std::vector<double*> arrays,
                Direction direction = Direction::copy_to_ghosts, std::size_t stride = 1);
  GhostExchange(const GhostExchange&) = delete;
  GhostExchange& operator=(const GhostExchange&) = delete;

  /// Must be called once.
  void finish();

 private:
  const Layout& layout_;
  std::vector<double*> arrays_;
  Direction direction_;
  std::size_t stride_;
  std::vector<double> ghost_buffer_;
  std::vector<double> shared_buffer_;
  std::vector<MPI_Request> requests_;
};

}  // namespace spoc
