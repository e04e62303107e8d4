#include "spoc/mesh/readers/netcdf_header.h"

#include <array>
#include <cstdint>
#include <vector>

#include "spoc/base/error.h"

namespace spoc {
namespace {

/// Follows the grammar of the formats CDF-1, CDF-2 and CDF-5, whose numbers are big-endian.
class HeaderWalk {
 public:
  HeaderWalk(std::string_view bytes, const std::string& name)
      : bytes_(bytes),
        name_(name),
        count_size_(bytes[3] == 5 ? 8 : 4),
        offset_size_(bytes[3] == 1 ? 4 : 8) {}

  void run() {
    number(count_size_);
    std::vector<double> dimensions;
    for (std::size_t left = list_length(); left > 0; --left) {
      skip_name();
      dimensions.push_back(static_cast<double>(number(count_size_)));
    }
    skip_attributes();
    for (std::size_t left = list_length(); left > 0; --left) {
      skip_name();
      double n_values = 1;
      for (std::size_t rank = count(); rank > 0; --rank) {
        const std::uint64_t dimension = number(count_size_);
        require(dimension < dimensions.size());
        n_values *= dimensions[dimension];
      }
      skip_attributes();
      const double size = n_values * static_cast<double>(value_size());
      number(count_size_);
      // The dimension of the records has the length 0 here, and the mesh does not need them.
      const auto start = static_cast<double>(number(offset_size_));
      require(size == 0 || start + size <= static_cast<double>(bytes_.size()));
    }
  }

 private:
  void require(bool holds) const {
    if (!holds)
      throw InputError(name_ +
                       ": the file is truncated or damaged: its header does not fit its size");
  }

  std::uint64_t number(std::size_t size) {
    skip(size);
    std::uint64_t value = 0;
    for (const unsigned char byte : bytes_.substr(position_ - size, size))
      value = value << 8 | byte;
    return value;
  }

  void skip(std::size_t size) {
    position_ += (size + 3) / 4 * 4;
    require(position_ <= bytes_.size());
  }

  std::size_t count() {
    const std::uint64_t value = number(count_size_);
    require(value <= bytes_.size() - position_);
    return value;
  }

  std::size_t list_length() {
    number(4);
    return count();
  }

  void skip_name() {
    constexpr std::size_t longest_name = 256;
    const std::size_t length = count();
    require(length <= longest_name);
    skip(length);
  }

  std::size_t value_size() {
    constexpr std::array<std::size_t, 11> sizes{1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const std::uint64_t type = number(4);
    require(type >= 1 && type <= sizes.size());
    return sizes[type - 1];
  }

  void skip_attributes() {
    for (std::size_t left = list_length(); left > 0; --left) {
      skip_name();
      const std::size_t size = value_size();
      skip(size * count());
    }
  }

  std::string_view bytes_;
  const std::string& name_;
  std::size_t count_size_;
  std::size_t offset_size_;
  std::size_t position_ = 4;
};

}  // namespace

void check_netcdf_header(std::string_view bytes, const std::string& name) {
  if (bytes.size() >= 4 && bytes.substr(0, 3) == "CDF") HeaderWalk(bytes, name).run();
}

}  // namespace spoc
