#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "spoc/base/error.h"

namespace spoc {

/// What this rank has sent during the solves; the scaling benchmark reads it.
struct Traffic {
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t reductions = 0;
};
Traffic& traffic();

/// The collective operations that the program needs.
class Communicator {
 public:
  explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD);

  MPI_Comm handle() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }

  double sum(double value) const;
  double max(double value) const;
  double min(double value) const { return -max(-value); }
  bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  void sum_in_place(double* values, std::size_t count) const;
  void max_in_place(double* values, std::size_t count) const;

  /// Entry r is the sum of `count` over the ranks below r; the last entry is the total.
  std::vector<std::int64_t> offsets(std::int64_t count) const;
  /// This rank's part of `count` things, as first and end.
  std::pair<std::int64_t, std::int64_t> share_of(std::int64_t count) const {
    const std::int64_t each = count / size_;
    const std::int64_t rest = count % size_;
    const auto start = [&](std::int64_t rank) { return rank * each + std::min(rank, rest); };
    return {start(rank_), start(rank_ + 1)};
  }
  std::string broadcast(std::string text, int source = 0) const;

  /// The non-empty text of the lowest rank that has one.
  std::string first_non_empty(const std::string& text) const;

  /// Runs rank-local work; if it throws an `Error` on any rank, every rank throws the first one.
  template <class Error>
  void agree_on(const std::function<void()>& work) const {
    std::string message;
    try {
      work();
    } catch (const Error& error) {
      message = error.what();
    }
    message = first_non_empty(message);
    if (!message.empty()) throw Error(message);
  }

 private:
  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

/// A part of a communicator's ranks, for as long as it lives. Its construction is collective.
class SplitCommunicator {
 public:
  /// The ranks that give the same group, in their order
  SplitCommunicator(const Communicator& whole, int group);
  /// Those on this rank's host
  explicit SplitCommunicator(const Communicator& whole);
  ~SplitCommunicator();
  SplitCommunicator(const SplitCommunicator&) = delete;
  SplitCommunicator& operator=(const SplitCommunicator&) = delete;

  Communicator comm() const { return Communicator(handle_); }

 private:
  MPI_Comm handle_ = MPI_COMM_NULL;
};

}  // namespace spoc
