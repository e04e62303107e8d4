#include "spoc/base/text_file.h"

#include <fmt/format.h>
#include <iconv.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>

#include "spoc/base/text.h"

namespace spoc {
namespace {

using namespace std::string_view_literals;

bool starts_with(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

std::optional<std::string> to_utf8(std::string& bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text;
  std::array<char, 1 << 16> buffer{};
  char* in = bytes.data();
  std::size_t in_left = bytes.size();
  bool is_valid = true;
  while (in_left > 0 && is_valid) {
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    is_valid =
        iconv(converter, &in, &in_left, &out, &out_left) != std::size_t(-1) || errno == E2BIG;
    text.append(buffer.data(), out);
  }
  iconv_close(converter);
  return is_valid ? std::optional(std::move(text)) : std::nullopt;
}

/// By the byte-order mark, or by the zero bytes of the first character. Null for one-byte text.
const char* wide_encoding(std::string_view bytes) {
  if (starts_with(bytes, "\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (starts_with(bytes, "\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (starts_with(bytes, "\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0))
    return "UTF-16LE";
  if (starts_with(bytes, "\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0))
    return "UTF-16BE";
  return nullptr;
}

std::string with_plain_characters(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> replacements{
      {{"\r\n", "\n"},
       {"\r", "\n"},
       {"\x1A", ""},
       {"\uFEFF", ""},
       {"\u00A0", " "},
       {"\u202F", " "},
       {"\u2212", "-"}}};
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    std::pair<std::string_view, std::string_view> change{text.substr(0, 1), text.substr(0, 1)};
    if (text[0] < ' ' || text[0] > '~')
      for (auto known = replacements.rbegin(); known != replacements.rend(); ++known)
        if (starts_with(text, known->first)) change = *known;
    result += change.second;
    text.remove_prefix(change.first.size());
  }
  return result;
}

}  // namespace

void reject_file(const std::filesystem::path& path, const std::string& kind,
                 const std::string& reason) {
  throw InputError(
      fmt::format("cannot read the {} '{}': {}", kind, printable(path.string()), reason));
}

std::ifstream open_file(const std::filesystem::path& path, const std::string& kind) {
  std::error_code ignored;
  if (is_directory(path, ignored)) reject_file(path, kind, "it is a directory");
  std::ifstream in(path, std::ios::binary);
  if (!in) reject_file(path, kind, std::strerror(errno));
  return in;
}

std::string read_own_file(const std::filesystem::path& path, const std::string& kind,
                          std::size_t max_bytes) {
  constexpr std::size_t longest_stream = 1 << 30;
  std::ifstream in = open_file(path, kind);
  std::error_code has_no_size;
  const std::size_t size = file_size(path, has_no_size);
  if (has_no_size) max_bytes = std::min(max_bytes, longest_stream);
  const auto check_size = [&](std::size_t n_bytes) {
    if (n_bytes > max_bytes)
      reject_file(path, kind,
                  fmt::format("it is larger than the limit of {} MiB", max_bytes >> 20));
  };
  std::string bytes;
  if (!has_no_size) {
    check_size(size);
    bytes.reserve(size);
  }
  std::array<char, 1 << 16> buffer{};
  while (in.read(buffer.data(), buffer.size()).gcount() > 0) {
    bytes.append(buffer.data(), in.gcount());
    check_size(bytes.size());
  }
  if (in.bad()) reject_file(path, kind, std::strerror(errno));
  return bytes;
}

std::string read_file(const Communicator& comm, const std::filesystem::path& path,
                      const std::string& kind, std::size_t max_bytes) {
  std::string bytes;
  comm.agree_on<InputError>([&] {
    if (comm.is_root()) bytes = read_own_file(path, kind, max_bytes);
  });
  return comm.broadcast(std::move(bytes));
}

std::string decode_text(std::string bytes, const std::string& name) {
  const char* const wide = wide_encoding(bytes);
  std::optional<std::string> text = to_utf8(bytes, wide != nullptr ? wide : "UTF-8");
  if (!text && wide == nullptr) text = to_utf8(bytes, "WINDOWS-1252");
  if (!text && wide == nullptr) text = to_utf8(bytes, "ISO-8859-1");
  if (!text || text->find('\0') != std::string::npos)
    throw InputError(name + ": this is not a text file; save it as plain text in UTF-8");
  return with_plain_characters(*text);
}

std::vector<std::string_view> lines_of(std::string_view text, const std::string& name,
                                       std::size_t max_length) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find('\n')));
    if (lines.back().size() > max_length)
      throw InputError(fmt::format("{}:{}: the line is longer than the limit of {} bytes", name,
                                   lines.size(), max_length));
    text.remove_prefix(std::min(text.size(), lines.back().size() + 1));
  }
  return lines;
}

}  // namespace spoc
