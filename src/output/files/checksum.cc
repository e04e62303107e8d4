#include "spoc/output/files/checksum.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "spoc/base/hash.h"

namespace spoc {

constexpr std::size_t word_bytes = 8;

std::uint64_t checksum(std::string_view bytes, std::uint64_t first_word) {
  std::uint64_t sum = 0;
  for (std::size_t at = 0; at < bytes.size(); at += word_bytes) {
    std::uint64_t value = 0;
    std::memcpy(&value, bytes.data() + at, std::min<std::size_t>(word_bytes, bytes.size() - at));
    sum += mix(value ^ mix(++first_word));
  }
  return sum;
}

std::string file_digest(const std::filesystem::path& path) {
  std::error_code ignored;
  // A pipe could not be read a second time.
  if (!is_regular_file(path, ignored)) return unreadable_digest;
  std::ifstream in(path, std::ios::binary);
  std::string chunk(1 << 20, '\0');
  std::uint64_t sum = 0;
  for (std::uint64_t done = 0;
       in.read(chunk.data(), static_cast<std::streamsize>(chunk.size())).gcount() > 0;
       done += chunk.size())
    sum += checksum(std::string_view(chunk).substr(0, in.gcount()), done / word_bytes);
  return in.eof() ? fmt::format("#{:016x}", sum) : unreadable_digest;
}

}  // namespace spoc
