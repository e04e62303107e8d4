#pragma once

#include <filesystem>

#include "spoc/base/communicator.h"

namespace spoc {

/// The largest resident size that this process has had.
double peak_memory_bytes();

/// What a rank can count on: its share of its host's free memory, within the limits of the
/// control group and of ulimit. The smallest value over the ranks.
double available_bytes_per_rank(const Communicator& comm);

/// Collective. An InputError that starts with `what`, in the plural, if a rank lacks these bytes.
void require_memory(const Communicator& comm, double bytes_per_rank, const std::string& what);

/// What the control groups of a process still allow it: the least of limit minus usage, without the
/// file cache, from its group up to the root. The paths are those of the kernel's files.
double control_group_headroom(const std::filesystem::path& membership = "/proc/self/cgroup",
                              const std::filesystem::path& mount = "/sys/fs/cgroup");

/// Makes the allocator keep freed memory, so that work vectors cause no new page faults.
void keep_freed_memory();

/// After `keep_freed_memory`: asks for huge pages under the next `bytes` that are allocated. It
/// takes no memory by itself.
void prefer_huge_pages(double bytes);

/// How large an input may be that this rank has to hold whole: a quarter of its host's free memory,
/// and at least 1 GiB.
std::size_t largest_file_bytes();

}  // namespace spoc
