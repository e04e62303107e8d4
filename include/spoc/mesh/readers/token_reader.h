#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "spoc/base/config/field.h"

namespace spoc {

/// Reads the words and numbers of a mesh file, as text or as raw bytes. Each fault is an InputError
/// that names the file and the line.
class TokenReader {
 public:
  enum class Encoding : std::uint8_t { text, binary, swapped_binary };

  /// Text in another encoding than UTF-8 is converted.
  TokenReader(std::string bytes, std::string name);
  /// Holds a window of the file at a time. A word is then valid until the next call.
  explicit TokenReader(const std::filesystem::path& path);

  /// Skips blanks.
  bool at_end();
  std::string_view word();
  std::string_view peek_word();
  /// Up to and past the next line end, trimmed.
  std::string rest_of_line();
  void expect(std::string_view wanted);
  /// Moves past the next occurrence of `marker`.
  void skip_past(const std::string& marker);
  /// Only where the reader has all bytes
  void skip_bytes(std::size_t count);

  /// In binary, a `Stored` is read; in text, any number of the same kind.
  template <class Stored>
  auto number() {
    if constexpr (std::is_floating_point_v<Stored>)
      return encoding == Encoding::text ? real_word() : static_cast<double>(raw<Stored>());
    else
      return encoding == Encoding::text ? whole_word() : static_cast<std::int64_t>(raw<Stored>());
  }
  int id();

  template <class Stored = double>
  Point point() {
    return {number<Stored>(), number<Stored>(), number<Stored>()};
  }

  /// A number of items that the rest of the file could hold.
  template <class Stored = std::int32_t>
  std::size_t count() {
    const std::int64_t value = number<Stored>();
    if (value < 0) fail("a count is negative");
    if (static_cast<std::size_t>(value) > size_) fail_truncated();
    return value;
  }

  [[noreturn]] void fail(const std::string& reason) const;

  Encoding encoding = Encoding::text;

 private:
  [[noreturn]] void fail_truncated() const;
  [[noreturn]] void fail_at_word(std::string_view found, const std::string& wanted);
  std::size_t line() const;
  /// Moves the window on if little of it is left; returns whether it did.
  bool look_ahead() { return bytes_.size() - position_ < longest_word && read_more(); }
  bool read_more();
  double real_word();
  std::int64_t whole_word();

  template <class Stored>
  Stored raw() {
    look_ahead();
    if (bytes_.size() - position_ < sizeof(Stored)) fail_truncated();
    std::array<char, sizeof(Stored)> image{};
    std::memcpy(image.data(), &bytes_[position_], image.size());
    position_ += image.size();
    if (encoding == Encoding::swapped_binary) std::reverse(image.begin(), image.end());
    Stored value;
    std::memcpy(&value, image.data(), sizeof value);
    return value;
  }

  static constexpr std::size_t longest_word = 1 << 16;

  std::string bytes_;
  std::string name_;
  std::size_t position_ = 0;
  /// Of the whole
  std::size_t size_ = 0;
  /// Open while there is more to read
  std::ifstream file_;
  /// What lies before the window
  std::size_t dropped_bytes_ = 0;
  std::size_t dropped_lines_ = 0;
};

}  // namespace spoc
