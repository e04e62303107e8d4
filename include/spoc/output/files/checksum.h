#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace spoc {

/// A checksum whose parts add up: `first_word` is the position of `bytes` in the whole, in units of
/// 8 bytes.
std::uint64_t checksum(std::string_view bytes, std::uint64_t first_word = 0);

inline constexpr const char* unreadable_digest = "#unreadable";

/// "#" and the checksum of a file's content, if it has any. On this rank alone.
std::string file_digest(const std::filesystem::path& path);

}  // namespace spoc
