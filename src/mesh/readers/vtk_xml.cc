#include "spoc/mesh/readers/vtk_xml.h"

#include <fmt/format.h>
#include <zlib.h>
#ifdef SPOC_HAVE_LZ4
#include <lz4.h>
#endif
#ifdef SPOC_HAVE_LZMA
#include <lzma.h>
#endif

#include <algorithm>
#include <cstring>
#include <map>
#include "spoc/base/base64.h"
#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr std::size_t max_block_bytes = 1 << 30;

template <class Number>
std::vector<double> numbers_in(std::string bytes, bool is_swapped) {
  std::vector<double> values(bytes.size() / sizeof(Number));
  for (std::size_t k = 0; k < values.size(); ++k) {
    char* const start = &bytes[k * sizeof(Number)];
    if (is_swapped) std::reverse(start, start + sizeof(Number));
    Number value;
    std::memcpy(&value, start, sizeof value);
    values[k] = static_cast<double>(value);
  }
  return values;
}

/// Whether `packed` fills all of `block`; nothing if this build lacks the compressor.
std::optional<bool> decompress(const std::string& compressor, std::string_view packed,
                               std::string& block) {
  const auto* const source = reinterpret_cast<const unsigned char*>(packed.data());
  auto* const target = reinterpret_cast<unsigned char*>(block.data());
  if (compressor == "vtkZLibDataCompressor") {
    uLongf size = block.size();
    return uncompress(target, &size, source, packed.size()) == Z_OK && size == block.size();
  }
#ifdef SPOC_HAVE_LZMA
  if (compressor == "vtkLZMADataCompressor") {
    std::uint64_t memory_limit = max_block_bytes;
    std::size_t read = 0;
    std::size_t written = 0;
    return lzma_stream_buffer_decode(&memory_limit, 0, nullptr, source, &read, packed.size(),
                                     target, &written, block.size()) == LZMA_OK &&
           written == block.size();
  }
#endif
#ifdef SPOC_HAVE_LZ4
  if (compressor == "vtkLZ4DataCompressor") {
    const auto size = static_cast<int>(block.size());
    return LZ4_decompress_safe(packed.data(), block.data(), static_cast<int>(packed.size()),
                               size) == size;
  }
#endif
  return std::nullopt;
}

}  // namespace

VtkXml::VtkXml(std::string bytes, std::string name)
    : name_(std::move(name)), text_(std::move(bytes)) {
  // Appended bytes are no XML, so they are cut out first.
  if (const std::size_t element = text_.find("<AppendedData"); element != std::string::npos) {
    const std::size_t start = text_.find('_', element);
    const std::size_t end = text_.rfind("</AppendedData");
    if (end == std::string::npos || start > end) fail_as_damaged();
    appended_ = text_.substr(start + 1, end - start - 1);
    text_.erase(start, end - start);
  }
  if (!document_.load_buffer_inplace(text_.data(), text_.size())) fail_as_damaged();
  if (!root()) fail("this is no XML file of VTK, which starts with <VTKFile>");
  const bool is_big_endian =
      std::string_view(root().attribute("byte_order").value()) == "BigEndian";
  is_swapped_ = is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
  if (std::string_view(root().attribute("header_type").value()) == "UInt64") header_width_ = 8;
  for (const pugi::xpath_node& found : root().select_nodes("*/*/*[@offset] | */Piece/*/*[@offset]"))
    offsets_.insert(found.node().attribute("offset").as_ullong());
  offsets_.insert(appended_.size());
}

void VtkXml::fail(const std::string& reason) const { throw InputError(name_ + ": " + reason); }

std::string VtkXml::stored_bytes(const pugi::xml_node& array) const {
  if (std::string_view(array.attribute("format").value()) != "appended")
    return from_base64(array.child_value());
  const std::size_t start = array.attribute("offset").as_ullong();
  if (start >= appended_.size()) fail_as_damaged();
  const std::string part = appended_.substr(start, *offsets_.upper_bound(start) - start);
  const std::string_view encoding = root().child("AppendedData").attribute("encoding").value();
  return encoding == "raw" ? part : from_base64(part);
}

std::size_t VtkXml::header_entry(const std::string& stored, std::size_t index) const {
  if (stored.size() / header_width_ <= index) fail_as_damaged();
  const std::string entry = stored.substr(index * header_width_, header_width_);
  const double value = (header_width_ == 4 ? numbers_in<std::uint32_t>
                                           : numbers_in<std::uint64_t>)(entry, is_swapped_)[0];
  if (value > static_cast<double>(largest_file_bytes())) fail_as_damaged();
  return static_cast<std::size_t>(value);
}

// The header of plain data is their size. That of compressed data has the number of blocks, their
// size, the last one's size unless it is full, and each one's compressed size.
std::string VtkXml::unpacked(const std::string& stored) const {
  const std::string compressor = root().attribute("compressor").value();
  const std::size_t count = header_entry(stored, 0);
  if (compressor.empty()) {
    if (stored.size() - header_width_ < count) fail_as_damaged();
    return stored.substr(header_width_, count);
  }
  std::string bytes;
  for (std::size_t k = 0, start = (3 + count) * header_width_; k < count; ++k) {
    const std::size_t packed_size = header_entry(stored, 3 + k);
    const std::size_t size =
        header_entry(stored, k + 1 == count && header_entry(stored, 2) > 0 ? 2 : 1);
    if (start + packed_size > stored.size() || size > max_block_bytes) fail_as_damaged();
    if ((n_unpacked_bytes_ += size) > largest_file_bytes())
      fail(fmt::format("it unpacks to more than the limit of {} MiB; save it in pieces, as a .pvtu",
                       largest_file_bytes() >> 20));
    std::string block(size, '\0');
    const std::optional<bool> is_whole =
        decompress(compressor, std::string_view(stored).substr(start, packed_size), block);
    if (!is_whole)
      fail(fmt::format("the compressor '{}' is not supported; save the file with ZLib",
                       printable(compressor)));
    if (!*is_whole) fail_as_damaged();
    bytes += block;
    start += packed_size;
  }
  return bytes;
}

std::vector<double> VtkXml::text_values(std::string_view text) const {
  constexpr const char* blanks = " \n\r\t";
  std::vector<double> values;
  for (std::size_t start = text.find_first_not_of(blanks); start != std::string_view::npos;) {
    const std::size_t end = std::min(text.find_first_of(blanks, start), text.size());
    const std::string_view word = text.substr(start, end - start);
    const std::optional<double> value = parse_number(word);
    if (!value)
      fail(fmt::format("found '{}' where a number should be", printable(word.substr(0, 40))));
    values.push_back(*value);
    start = text.find_first_not_of(blanks, end);
  }
  return values;
}

std::vector<double> VtkXml::values(const pugi::xml_node& array) const {
  using Converter = std::vector<double> (*)(std::string, bool);
  static const std::map<std::string, Converter> converters{
      {"Float32", numbers_in<float>},      {"Float64", numbers_in<double>},
      {"Int8", numbers_in<std::int8_t>},   {"UInt8", numbers_in<std::uint8_t>},
      {"Int16", numbers_in<std::int16_t>}, {"UInt16", numbers_in<std::uint16_t>},
      {"Int32", numbers_in<std::int32_t>}, {"UInt32", numbers_in<std::uint32_t>},
      {"Int64", numbers_in<std::int64_t>}, {"UInt64", numbers_in<std::uint64_t>}};
  if (!array) fail_as_damaged();
  if (std::string_view(array.attribute("format").as_string("ascii")) == "ascii")
    return text_values(array.child_value());
  const std::string type = array.attribute("type").value();
  const auto converter = converters.find(type);
  if (converter == converters.end())
    fail(fmt::format("arrays of the type '{}' are not supported", printable(type)));
  return converter->second(unpacked(stored_bytes(array)), is_swapped_);
}

}  // namespace spoc
