#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace spoc {

/// A product of powers of known units, such as kW/(m^2 K).
struct Unit {
  /// Mass and pressure count as their own, so that a density never follows from a power.
  enum Kind : std::uint8_t { length, time, temperature, power, mass, pressure, amount, n_kinds };

  std::array<int, n_kinds> exponents{};
  /// In SI units
  double size = 1;
  /// For a temperature alone: the kelvins at which it reads 0
  double zero = 0;

  static Unit of(Kind kind, double size = 1, double zero = 0);
  /// Nothing unless all its symbols are known. All that follows a slash divides.
  static std::optional<Unit> parse(std::string_view text);

  Unit times(const Unit& other, int exponent = 1) const;
  bool is_like(const Unit& other) const { return exponents == other.exponents; }
};

}  // namespace spoc
