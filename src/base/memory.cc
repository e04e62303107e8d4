#include "spoc/base/memory.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>

#include "spoc/base/error.h"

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

/// The names of a control group's files and of the entries in its memory.stat.
struct ControlGroupFiles {
  const char* limit;
  const char* usage;
  std::array<const char*, 2> file_cache;
};

/// Batch systems set the limit on an ancestor of the process's control group.
double headroom_up_from(const std::filesystem::path& root, std::filesystem::path group,
                        const ControlGroupFiles& files) {
  const auto or_zero = [](double value) { return value == unlimited ? 0 : value; };
  double headroom = unlimited;
  for (;; group = group.parent_path()) {
    const std::filesystem::path folder = root / group.relative_path();
    double used = or_zero(number_in(folder / files.usage));
    for (const char* entry : files.file_cache)
      used -= or_zero(number_in(folder / "memory.stat", entry));
    headroom = std::min(headroom, number_in(folder / files.limit) - std::max(used, 0.0));
    if (!group.has_relative_path()) return std::max(headroom, 0.0);
  }
}

double own_share_of_memory(int ranks_on_host) {
  double bytes =
      std::min(1024 * number_in("/proc/meminfo", "MemAvailable:"), control_group_headroom());
  bytes /= ranks_on_host;
  // What this process holds already is its own to use again.
  bytes += 1024 * number_in("/proc/self/status", "RssAnon:");
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY)
    bytes = std::min(bytes, static_cast<double>(address_space.rlim_cur) -
                                1024 * number_in("/proc/self/status", "VmSize:"));
  return bytes;
}

}  // namespace

double peak_memory_bytes() { return 1024 * number_in("/proc/self/status", "VmHWM:"); }

double control_group_headroom(const std::filesystem::path& membership,
                              const std::filesystem::path& mount) {
  constexpr ControlGroupFiles version_2{
      "memory.max", "memory.current", {"active_file", "inactive_file"}};
  constexpr ControlGroupFiles version_1{"memory.limit_in_bytes",
                                        "memory.usage_in_bytes",
                                        {"total_active_file", "total_inactive_file"}};
  double headroom = unlimited;
  std::ifstream groups(membership);
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.rfind(':') + 1);
    if (line.rfind("0::", 0) == 0)
      headroom = std::min(headroom, headroom_up_from(mount, group, version_2));
    if (line.find(":memory:") != std::string::npos)
      headroom = std::min(headroom, headroom_up_from(mount / "memory", group, version_1));
  }
  return headroom;
}

void require_memory(const Communicator& comm, double bytes_per_rank, const std::string& what) {
  const double available = available_bytes_per_rank(comm);
  if (comm.any(bytes_per_rank > available))
    throw InputError(
        fmt::format("{} need about {:.3g} GB of memory per rank, and {:.3g} GB are available", what,
                    bytes_per_rank / 1e9, available / 1e9));
}

double available_bytes_per_rank(const Communicator& comm) {
  // A group of ranks shares its hosts with the others, which an earlier call has counted.
  static int ranks_on_host = 1;
  ranks_on_host = std::max(ranks_on_host, SplitCommunicator(comm).comm().size());
  return comm.min(own_share_of_memory(ranks_on_host));
}

std::size_t largest_file_bytes() {
  constexpr double always = 1 << 30;
  static const double share = own_share_of_memory(1) / 4;
  return static_cast<std::size_t>(std::isfinite(share) ? std::max(always, share) : always);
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
