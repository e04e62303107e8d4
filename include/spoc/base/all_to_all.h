#pragma once

#include <algorithm>
#include <numeric>
#include <type_traits>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

/// MPI's type for a record, so that counts are in records and not in bytes.
template <class Record>
class RecordType {
 public:
  RecordType() {
    static_assert(std::is_trivially_copyable_v<Record>);
    MPI_Type_contiguous(sizeof(Record), MPI_BYTE, &handle);
    MPI_Type_commit(&handle);
  }
  ~RecordType() { MPI_Type_free(&handle); }
  RecordType(const RecordType&) = delete;
  RecordType& operator=(const RecordType&) = delete;

  MPI_Datatype handle = MPI_DATATYPE_NULL;
};

/// Sends `outgoing[r]` to rank r and returns what arrives, in the order of the senders.
template <class Record>
std::vector<Record> all_to_all(const Communicator& comm,
                               const std::vector<std::vector<Record>>& outgoing) {
  constexpr int tag = 7303;
  if (comm.size() == 1) return outgoing[0];
  std::vector<int> send_counts;
  send_counts.reserve(outgoing.size());
  for (const std::vector<Record>& records : outgoing)
    send_counts.push_back(static_cast<int>(records.size()));
  std::vector<int> counts(comm.size());
  MPI_Alltoall(send_counts.data(), 1, MPI_INT, counts.data(), 1, MPI_INT, comm.handle());
  std::vector<Record> received(std::accumulate(counts.begin(), counts.end(), std::size_t{0}));
  const RecordType<Record> type;
  std::vector<MPI_Request> requests;
  requests.reserve(2 * outgoing.size());
  Record* next = received.data();
  for (int rank = 0; rank < comm.size(); next += counts[rank++])
    if (counts[rank] > 0)
      MPI_Irecv(next, counts[rank], type.handle, rank, tag, comm.handle(),
                &requests.emplace_back());
  for (int rank = 0; rank < comm.size(); ++rank)
    if (send_counts[rank] > 0)
      MPI_Isend(outgoing[rank].data(), send_counts[rank], type.handle, rank, tag, comm.handle(),
                &requests.emplace_back());
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return received;
}

/// The records of all ranks, in their order, on every rank.
template <class Record>
std::vector<Record> all_gather(const Communicator& comm, const std::vector<Record>& mine) {
  const auto count = static_cast<int>(mine.size());
  std::vector<int> counts(comm.size());
  std::vector<int> starts(comm.size());
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, comm.handle());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<Record> all(starts.back() + counts.back());
  const RecordType<Record> type;
  MPI_Allgatherv(mine.data(), count, type.handle, all.data(), counts.data(), starts.data(),
                 type.handle, comm.handle());
  return all;
}

inline std::string all_gather(const Communicator& comm, const std::string& mine) {
  const std::vector<char> all = all_gather(comm, std::vector<char>(mine.begin(), mine.end()));
  return {all.begin(), all.end()};
}

/// The same on rank 0 alone.
template <class Record>
std::vector<Record> gather(const Communicator& comm, std::vector<Record> mine) {
  if (comm.size() == 1) return mine;
  std::vector<std::vector<Record>> outgoing(comm.size());
  outgoing[0] = std::move(mine);
  return all_to_all(comm, outgoing);
}

/// Sends each question to its rank, where `answer` is called on it, and returns the answers in the
/// order of the questions.
template <class Answer, class Question, class Answerer>
std::vector<Answer> ask_ranks(const Communicator& comm, const std::vector<Question>& questions,
                              const std::vector<int>& ranks, Answerer answer) {
  std::vector<Answer> answers;
  answers.reserve(questions.size());
  if (comm.size() == 1) {
    for (const Question& question : questions) answers.push_back(answer(question));
    return answers;
  }
  struct Letter {
    Question question;
    int sender;
  };
  std::vector<std::vector<Letter>> letters(comm.size());
  for (std::size_t k = 0; k < questions.size(); ++k)
    letters[ranks[k]].push_back({questions[k], comm.rank()});
  std::vector<std::vector<Answer>> replies(comm.size());
  for (const Letter& letter : all_to_all(comm, letters))
    replies[letter.sender].push_back(answer(letter.question));
  const std::vector<Answer> by_rank = all_to_all(comm, replies);

  std::vector<std::size_t> next(comm.size());
  for (int rank = 1; rank < comm.size(); ++rank)
    next[rank] = next[rank - 1] + letters[rank - 1].size();
  for (const int rank : ranks) answers.push_back(by_rank[next[rank]++]);
  return answers;
}

/// The rank that keeps the records of the things with this hash.
inline int keeper_of(std::uint64_t hash, const Communicator& comm) {
  return static_cast<int>((hash >> 32) % comm.size());
}

/// The rank whose range in `Communicator::offsets` holds `index`.
inline int owner_of(std::int64_t index, const std::vector<std::int64_t>& offsets) {
  return static_cast<int>(std::upper_bound(offsets.begin(), offsets.end(), index) -
                          offsets.begin()) -
         1;
}

}  // namespace spoc
