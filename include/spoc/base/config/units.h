#pragma once

#include <optional>
#include <string>

#include "spoc/base/config/parameters.h"

namespace spoc {

/// The units that the model's numbers are in, as the user wrote them; empty where there is none.
struct Units {
  std::string length;
  std::string time;
  std::string state;
  std::string power;
  std::string stress;

  /// From another unit to the model's
  struct Conversion {
    double factor = 1;
    /// Between two scales of temperature; it does not apply to a difference.
    double offset = 0;

    double operator()(double value) const;
    bool changes_nothing() const { return factor == 1 && offset == 0; }
  };

  void declare(Parameters& parameters);

  /// Nothing unless the unit is of a kind that the declared ones make up.
  std::optional<Conversion> conversion_from(const std::string& unit) const;
  /// Whether a declared one is known, and not the SI's
  bool has_scaled_unit() const;
  /// Nothing unless the state is a temperature.
  std::optional<double> absolute_zero() const;
  /// The value in these units of 1 W / (m^2 K^4). Those not declared count as the SI's.
  double radiation_factor() const;
};

}  // namespace spoc
