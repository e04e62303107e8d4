#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <vector>

#include "spoc/base/communicator.h"
#include "spoc/base/memory.h"

namespace spoc {

/// Throws the InputError for a file that cannot be read; `kind` says what it is for.
[[noreturn]] void reject_file(const std::filesystem::path& path, const std::string& kind,
                              const std::string& reason);

/// On this rank alone. An InputError if it is missing or unreadable.
std::ifstream open_file(const std::filesystem::path& path, const std::string& kind);

/// Its bytes, on this rank alone. An InputError too if there are more than `max_bytes`.
std::string read_own_file(const std::filesystem::path& path, const std::string& kind,
                          std::size_t max_bytes = largest_file_bytes());

/// Collective: rank 0 reads a small file, and all get its bytes.
std::string read_file(const Communicator& comm, const std::filesystem::path& path,
                      const std::string& kind, std::size_t max_bytes);

/// Text as people save it (UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or a Western
/// code page; any line ends) as UTF-8 with '\n', plain spaces and plain minus signs.
/// An InputError that starts with `name` if the bytes are no text.
std::string decode_text(std::string bytes, const std::string& name);

/// An InputError if a line is longer than `max_length`.
std::vector<std::string_view> lines_of(std::string_view text, const std::string& name,
                                       std::size_t max_length);

}  // namespace spoc
