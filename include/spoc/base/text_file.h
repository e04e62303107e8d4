#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

/// Collective: rank 0 reads the file, and all get its bytes. `kind` names it in the InputError for
/// a file that is missing, unreadable or larger than `max_bytes`.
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
