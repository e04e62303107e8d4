// Between two ranks: the seconds of one short message and of one reduction, and the bytes per
// second of long messages.

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <vector>

#include "spoc/base/communicator.h"
#include "spoc/base/runtime.h"
#include "spoc/base/timer.h"

namespace {

double median_seconds(int repeats, const std::function<void()>& work) {
  std::vector<double> seconds(repeats);
  for (double& sample : seconds) {
    const spoc::Stopwatch watch;
    work();
    sample = watch.seconds();
  }
  std::sort(seconds.begin(), seconds.end());
  return seconds[seconds.size() / 2];
}

double seconds_one_way(const spoc::Communicator& comm, int n_bytes, int repeats) {
  std::vector<char> message(n_bytes);
  const int other = 1 - comm.rank();
  const auto there_and_back = [&] {
    for (const int sender : {0, 1})
      if (sender == comm.rank())
        MPI_Send(message.data(), n_bytes, MPI_CHAR, other, 0, comm.handle());
      else
        MPI_Recv(message.data(), n_bytes, MPI_CHAR, other, 0, comm.handle(), MPI_STATUS_IGNORE);
  };
  return median_seconds(repeats, there_and_back) / 2;
}

}  // namespace

int main() {
  constexpr int long_message = 1 << 22;
  const spoc::Runtime runtime;
  const spoc::Communicator comm;
  if (comm.size() != 2) return 2;
  const double latency = seconds_one_way(comm, 8, 5000);
  const double reduction = median_seconds(5000, [&] { comm.sum(1); });
  const double bandwidth = long_message / seconds_one_way(comm, long_message, 50);
  if (comm.is_root())
    fmt::print("{{\"latency\": {}, \"reduction\": {}, \"bandwidth\": {}}}\n", latency, reduction,
               bandwidth);
  return 0;
}
