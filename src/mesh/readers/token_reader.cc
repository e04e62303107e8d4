#include "spoc/mesh/readers/token_reader.h"

#include <fmt/format.h>

#include <cerrno>
#include <cmath>
#include <limits>
#include <utility>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

/// Binary meshes start with a line of text, so a zero byte there means UTF-16.
bool needs_decoding(std::string_view bytes) {
  return bytes.substr(0, 4).find('\0') != std::string_view::npos || bytes.substr(0, 3) == "\uFEFF";
}

}  // namespace

TokenReader::TokenReader(std::string bytes, std::string name)
    : bytes_(std::move(bytes)), name_(std::move(name)) {
  if (needs_decoding(bytes_)) bytes_ = decode_text(std::move(bytes_), name_);
  size_ = bytes_.size();
}

TokenReader::TokenReader(const std::filesystem::path& path) : name_(path.string()) {
  std::error_code has_no_size;
  size_ = file_size(path, has_no_size);
  if (!has_no_size) {
    file_ = open_file(path, "mesh file");
    read_more();
  }
  if (has_no_size || needs_decoding(bytes_))
    *this = TokenReader(read_own_file(path, "mesh file"), name_);
}

bool TokenReader::read_more() {
  constexpr std::size_t step = 1 << 20;
  if (!file_.is_open()) return false;
  dropped_lines_ = line() - 1;
  dropped_bytes_ += position_;
  bytes_.erase(0, std::exchange(position_, 0));
  const std::size_t kept = bytes_.size();
  bytes_.resize(kept + step);
  bytes_.resize(kept + file_.read(&bytes_[kept], step).gcount());
  if (file_.bad()) reject_file(name_, "mesh file", std::strerror(errno));
  if (!file_) file_.close();
  return true;
}

std::size_t TokenReader::line() const {
  return dropped_lines_ + 1 + std::count(bytes_.data(), bytes_.data() + position_, '\n');
}

int TokenReader::id() {
  const std::int64_t value = number<std::int32_t>();
  constexpr int largest = std::numeric_limits<int>::max();
  if (value < -largest || value > largest) fail(fmt::format("the number {} is too large", value));
  return static_cast<int>(value);
}

void TokenReader::fail(const std::string& reason) const {
  throw InputError(encoding == Encoding::text
                       ? fmt::format("{}:{}: {}", name_, line(), reason)
                       : fmt::format("{}, byte {}: {}", name_, dropped_bytes_ + position_, reason));
}

void TokenReader::fail_truncated() const {
  fail("the file ends too early; it is truncated or damaged");
}

bool TokenReader::at_end() {
  do {
    while (position_ < bytes_.size() && is_blank(bytes_[position_])) ++position_;
  } while (look_ahead());
  return position_ == bytes_.size();
}

std::string_view TokenReader::word() {
  if (at_end()) fail_truncated();
  const std::size_t start = position_;
  while (position_ < bytes_.size() && !is_blank(bytes_[position_])) ++position_;
  return std::string_view(bytes_).substr(start, position_ - start);
}

std::string_view TokenReader::peek_word() {
  const std::size_t start = dropped_bytes_ + position_;
  const std::string_view next = at_end() ? std::string_view() : word();
  position_ = start - std::min(start, dropped_bytes_);
  return next;
}

std::string TokenReader::rest_of_line() {
  look_ahead();
  const std::size_t start = position_;
  position_ = std::min(bytes_.find('\n', start), bytes_.size() - 1) + 1;
  position_ = std::min(position_, bytes_.size());
  return trim(std::string_view(bytes_).substr(start, position_ - start));
}

void TokenReader::expect(std::string_view wanted) {
  const std::string_view found = word();
  if (found != wanted) fail_at_word(found, fmt::format("'{}'", wanted));
}

void TokenReader::fail_at_word(std::string_view found, const std::string& wanted) {
  const std::string shown = printable(found.substr(0, 40));
  if (at_end()) fail_truncated();
  fail(fmt::format("found '{}' where {} should be", shown, wanted));
}

void TokenReader::skip_past(const std::string& marker) {
  while (bytes_.find(marker, position_) == std::string::npos) {
    if (!file_.is_open()) fail_truncated();
    position_ = std::max(position_, bytes_.size() - std::min(bytes_.size(), marker.size()));
    read_more();
  }
  position_ = bytes_.find(marker, position_) + marker.size();
}

void TokenReader::skip_bytes(std::size_t count) {
  if (bytes_.size() - position_ < count) fail_truncated();
  position_ += count;
}

double TokenReader::real_word() {
  const std::string_view text = word();
  const std::optional<double> value = parse_number(text);
  if (!value) fail_at_word(text, "a number");
  return *value;
}

std::int64_t TokenReader::whole_word() {
  // Most are a few digits, which need no parser of real numbers.
  constexpr std::size_t most_digits = 15;
  if (at_end()) fail_truncated();
  std::int64_t digits = 0;
  std::size_t end = position_;
  for (; end < position_ + most_digits && bytes_[end] >= '0' && bytes_[end] <= '9'; ++end)
    digits = 10 * digits + (bytes_[end] - '0');
  if (is_blank(bytes_[end])) {
    position_ = end;
    return digits;
  }
  const double value = real_word();
  if (value != std::floor(value) || std::abs(value) > 0x1p53)
    fail(fmt::format("found {} where a whole number should be", value));
  return static_cast<std::int64_t>(value);
}

}  // namespace spoc
