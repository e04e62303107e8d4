#include "spoc/mesh/readers/token_reader.h"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

}  // namespace

TokenReader::TokenReader(std::string bytes, std::string name)
    : bytes_(std::move(bytes)), name_(std::move(name)) {
  // Binary meshes start with a line of text, so a zero byte here means UTF-16.
  const std::string_view start = std::string_view(bytes_).substr(0, 4);
  if (start.find('\0') != std::string_view::npos || start.substr(0, 3) == "\uFEFF")
    bytes_ = decode_text(std::move(bytes_), name_);
}

int TokenReader::id() {
  const std::int64_t value = number<std::int32_t>();
  constexpr int largest = std::numeric_limits<int>::max();
  if (value < -largest || value > largest) fail(fmt::format("the number {} is too large", value));
  return static_cast<int>(value);
}

void TokenReader::fail(const std::string& reason) const {
  const auto line =
      1 + std::count(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(position_), '\n');
  throw InputError(encoding == Encoding::text
                       ? fmt::format("{}:{}: {}", name_, line, reason)
                       : fmt::format("{}, byte {}: {}", name_, position_, reason));
}

void TokenReader::fail_truncated() const {
  fail("the file ends too early; it is truncated or damaged");
}

bool TokenReader::at_end() {
  while (position_ < bytes_.size() && is_blank(bytes_[position_])) ++position_;
  return position_ == bytes_.size();
}

std::string_view TokenReader::word() {
  if (at_end()) fail_truncated();
  const std::size_t start = position_;
  while (position_ < bytes_.size() && !is_blank(bytes_[position_])) ++position_;
  return std::string_view(bytes_).substr(start, position_ - start);
}

std::string_view TokenReader::peek_word() {
  const std::size_t start = position_;
  const std::string_view next = at_end() ? std::string_view() : word();
  position_ = start;
  return next;
}

std::string TokenReader::rest_of_line() {
  const std::size_t start = position_;
  position_ = std::min(bytes_.find('\n', start), bytes_.size() - 1) + 1;
  position_ = std::min(position_, bytes_.size());
  return trim(std::string_view(bytes_).substr(start, position_ - start));
}

void TokenReader::expect(std::string_view wanted) {
  const std::string_view found = word();
  if (found == wanted) return;
  if (at_end()) fail_truncated();
  fail(fmt::format("found '{}' where '{}' should be", printable(found.substr(0, 40)), wanted));
}

void TokenReader::skip_past(const std::string& marker) {
  const std::size_t found = bytes_.find(marker, position_);
  if (found == std::string::npos) fail_truncated();
  position_ = found + marker.size();
}

void TokenReader::skip_bytes(std::size_t count) {
  if (bytes_.size() - position_ < count) fail_truncated();
  position_ += count;
}

double TokenReader::real_word() {
  const std::string_view text = word();
  const std::optional<double> value = parse_number(text);
  if (!value && at_end()) fail_truncated();
  if (!value)
    fail(fmt::format("found '{}' where a number should be", printable(text.substr(0, 40))));
  return *value;
}

std::int64_t TokenReader::whole_word() {
  const double value = real_word();
  if (value != std::floor(value) || std::abs(value) > 0x1p53)
    fail(fmt::format("found {} where a whole number should be", value));
  return static_cast<std::int64_t>(value);
}

}  // namespace spoc
