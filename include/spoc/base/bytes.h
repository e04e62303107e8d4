#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "spoc/base/error.h"

namespace spoc {

/// Packs values for a message or a checkpoint.
class ByteWriter {
 public:
  /// Seven bits to a byte, the lowest first; the eighth says that more follow.
  void count(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<char>(value | 0x80));
    bytes.push_back(static_cast<char>(value));
  }
  template <class Record>
  void record(const Record& value) {
    static_assert(std::is_trivially_copyable_v<Record>);
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  void number(double value) { record(value); }
  void text(std::string_view value) {
    count(value.size());
    bytes.append(value);
  }
  template <class Record>
  void records(const std::vector<Record>& values) {
    count(values.size());
    for (const Record& value : values) record(value);
  }
  void texts(const std::vector<std::string>& values) {
    count(values.size());
    for (const std::string& value : values) text(value);
  }
  /// By their differences, which mostly take one byte.
  void rising(const std::vector<int>& values) {
    count(values.size());
    int before = 0;
    for (const int value : values) {
      count(value - before);
      before = value;
    }
  }

  std::string bytes;
};

/// Reads them in the same order. Going past the end is a RunError.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool is_at_end() const { return rest_.empty(); }
  std::uint64_t count() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = static_cast<unsigned char>(take(1)[0]);
      value |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) break;
    }
    return value;
  }
  int index() { return static_cast<int>(count()); }
  template <class Record>
  Record record() {
    Record value{};
    std::memcpy(static_cast<void*>(&value), take(sizeof value).data(), sizeof value);
    return value;
  }
  double number() { return record<double>(); }
  std::string_view text() { return take(count()); }
  template <class Record>
  std::vector<Record> records() {
    std::vector<Record> values;
    for (std::uint64_t left = count(); left > 0; --left) values.push_back(record<Record>());
    return values;
  }
  std::vector<std::string> texts() {
    std::vector<std::string> values;
    for (std::uint64_t left = count(); left > 0; --left) values.emplace_back(text());
    return values;
  }
  std::vector<int> rising() {
    std::vector<int> values;
    for (std::uint64_t left = count(); left > 0; --left)
      values.push_back((values.empty() ? 0 : values.back()) + index());
    return values;
  }

 private:
  std::string_view take(std::size_t size) {
    if (size > rest_.size()) throw RunError("a stored search is cut short");
    const std::string_view part = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return part;
  }

  std::string_view rest_;
};

}  // namespace spoc
