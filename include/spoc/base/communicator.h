#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <string>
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
  bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  void sum_in_place(double* values, std::size_t count) const;
  void max_in_place(double* values, std::size_t count) const;

  /// Entry r is the sum of `count` over the ranks below r; the last entry is the total.
  std::vector<std::int64_t> offsets(std::int64_t count) const;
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

}  // namespace spoc
