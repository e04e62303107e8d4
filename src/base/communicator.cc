#include "spoc/base/communicator.h"

#include <numeric>

namespace spoc {

Traffic& traffic() {
  static Traffic counts;
  return counts;
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  MPI_Comm_rank(handle_, &rank_);
  MPI_Comm_size(handle_, &size_);
}

double Communicator::sum(double value) const {
  sum_in_place(&value, 1);
  return value;
}

double Communicator::max(double value) const {
  max_in_place(&value, 1);
  return value;
}

void Communicator::max_in_place(double* values, std::size_t count) const {
  ++traffic().reductions;
  MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), MPI_DOUBLE, MPI_MAX, handle_);
}

void Communicator::sum_in_place(double* values, std::size_t count) const {
  ++traffic().reductions;
  MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), MPI_DOUBLE, MPI_SUM, handle_);
}

std::vector<std::int64_t> Communicator::offsets(std::int64_t count) const {
  std::vector<std::int64_t> result(size_ + 1, 0);
  MPI_Allgather(&count, 1, MPI_INT64_T, &result[1], 1, MPI_INT64_T, handle_);
  std::partial_sum(result.begin(), result.end(), result.begin());
  return result;
}

std::string Communicator::broadcast(std::string text, int source) const {
  auto length = static_cast<std::int64_t>(text.size());
  MPI_Bcast(&length, 1, MPI_INT64_T, source, handle_);
  text.resize(length);
  constexpr std::int64_t longest_message = 1 << 30;
  for (std::int64_t start = 0; start < length; start += longest_message)
    MPI_Bcast(&text[start], static_cast<int>(std::min(longest_message, length - start)), MPI_CHAR,
              source, handle_);
  return text;
}

std::string Communicator::first_non_empty(const std::string& text) const {
  int source = text.empty() ? size_ : rank_;
  MPI_Allreduce(MPI_IN_PLACE, &source, 1, MPI_INT, MPI_MIN, handle_);
  return source == size_ ? std::string() : broadcast(text, source);
}

SplitCommunicator::SplitCommunicator(const Communicator& whole, int group) {
  MPI_Comm_split(whole.handle(), group, whole.rank(), &handle_);
}

SplitCommunicator::SplitCommunicator(const Communicator& whole) {
  MPI_Comm_split_type(whole.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &handle_);
}

SplitCommunicator::~SplitCommunicator() { MPI_Comm_free(&handle_); }

}  // namespace spoc
