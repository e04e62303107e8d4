#include "spoc/base/memory.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>

namespace spoc {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after `label` in `file`, or its first number if there is no label.
double number_in(const std::filesystem::path& file, const std::string& label = "") {
  std::ifstream in(file);
  std::string word;
  while (!label.empty() && in >> word && word != label) {
  }
  double value = 0;
  if (in >> value) return value;
  return unlimited;
}

/// Batch systems set the limit on an ancestor of the process's control group.
double control_group_limit() {
  double limit = unlimited;
  const auto walk_up = [&](const std::string& root, std::filesystem::path group, const char* file) {
    for (;; group = group.parent_path()) {
      limit = std::min(limit, number_in(root + (group / file).string()));
      if (!group.has_relative_path()) break;
    }
  };
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.rfind(':') + 1);
    if (line.rfind("0::", 0) == 0) walk_up("/sys/fs/cgroup", group, "memory.max");
    if (line.find(":memory:") != std::string::npos)
      walk_up("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes");
  }
  return limit;
}

int ranks_on_this_host(const Communicator& comm) {
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(comm.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  const int ranks = Communicator(host).size();
  MPI_Comm_free(&host);
  return ranks;
}

}  // namespace

double peak_memory_bytes() { return 1024 * number_in("/proc/self/status", "VmHWM:"); }

double available_bytes_per_rank(const Communicator& comm) {
  double bytes =
      std::min(1024 * number_in("/proc/meminfo", "MemAvailable:"), control_group_limit());
  bytes /= ranks_on_this_host(comm);
  // What this process holds already is its own to use again.
  bytes =
      std::min(bytes + 1024 * number_in("/proc/self/status", "RssAnon:"), control_group_limit());
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY)
    bytes = std::min(bytes, static_cast<double>(address_space.rlim_cur) -
                                1024 * number_in("/proc/self/status", "VmSize:"));
  return -comm.max(-bytes);
}

void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

void prefer_huge_pages(double bytes) {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t huge_page = 2 << 20;
  const std::size_t size = static_cast<std::size_t>(bytes) / huge_page * huge_page;
  void* const block = size < 8 * huge_page ? nullptr : std::aligned_alloc(huge_page, size);
  if (block == nullptr) return;
  madvise(block, size, MADV_HUGEPAGE);
  std::free(block);
#endif
}

}  // namespace spoc
