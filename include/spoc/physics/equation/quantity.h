#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <tuple>

namespace spoc {

/// What is compared with a target, or what a sensor reads.
struct Quantity {
  enum class Kind : std::uint8_t { state, normal, slope, displacement, component };
  Kind kind = Kind::state;
  /// Of a component
  int axis = 0;

  static constexpr const char* forms =
      "state, normal displacement, slope, displacement, or one component such as z displacement";
  static std::optional<Quantity> named(const std::string& text, int dimension,
                                       bool is_axisymmetric);

  bool is_of_shape() const { return kind != Kind::state; }
  bool is_on_surface() const { return kind == Kind::normal || kind == Kind::slope; }
  /// Whether one place gives one number, whatever the dimension
  bool is_readable() const { return kind != Kind::slope && kind != Kind::displacement; }
  int n_components(int dimension) const {
    return is_readable() || (kind == Kind::slope && dimension == 2) ? 1 : dimension;
  }
  std::string name() const;

  bool operator==(const Quantity& other) const { return kind == other.kind && axis == other.axis; }
  bool operator<(const Quantity& other) const {
    return std::tie(kind, axis) < std::tie(other.kind, other.axis);
  }
};

/// x, y or z, if the mesh has that direction. In axisymmetry, r is x, and z is y.
std::optional<int> axis_named(const std::string& name, int dimension, bool is_axisymmetric);

}  // namespace spoc
