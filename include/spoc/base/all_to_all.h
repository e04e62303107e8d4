#pragma once

#include <algorithm>
#include <numeric>
#include <type_traits>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

/// Sends `outgoing[r]` to rank r and returns what arrives, in the order of the senders.
template <class Record>
std::vector<Record> all_to_all(const Communicator& comm,
                               const std::vector<std::vector<Record>>& outgoing) {
  static_assert(std::is_trivially_copyable_v<Record>);
  std::vector<Record> sent;
  std::vector<int> send_counts;
  std::vector<int> send_starts;
  for (const std::vector<Record>& records : outgoing) {
    send_starts.push_back(static_cast<int>(sent.size()));
    send_counts.push_back(static_cast<int>(records.size()));
    sent.insert(sent.end(), records.begin(), records.end());
  }
  std::vector<int> counts(comm.size());
  std::vector<int> starts(comm.size());
  MPI_Alltoall(send_counts.data(), 1, MPI_INT, counts.data(), 1, MPI_INT, comm.handle());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<Record> received(starts.back() + counts.back());
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(sizeof(Record), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  MPI_Alltoallv(sent.data(), send_counts.data(), send_starts.data(), type, received.data(),
                counts.data(), starts.data(), type, comm.handle());
  MPI_Type_free(&type);
  return received;
}

/// The rank whose range in `Communicator::offsets` holds `index`.
inline int owner_of(std::int64_t index, const std::vector<std::int64_t>& offsets) {
  return static_cast<int>(std::upper_bound(offsets.begin(), offsets.end(), index) -
                          offsets.begin()) -
         1;
}

}  // namespace spoc
