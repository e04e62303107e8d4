#pragma once

#include <optional>

#include "spoc/base/config/parameters.h"

namespace spoc {

/// For Problem = potential.
struct IdentificationSettings {
  enum class Noise : std::uint8_t { none, impulsive, quantization };

  bool is_active = false;
  /// Whether the data come from the exact potential.
  bool makes_data = false;
  Field start;
  double moreau_yosida = 1e-12;
  /// Of L-infinity fitting; empty for the size of the noise that was made.
  std::optional<double> noise_bound;
  Noise noise = Noise::none;
  double noise_fraction = 0.3;
  double noise_level = 0.1;
  int bins = 11;
  int seed = 1;

  void declare(Parameters& parameters);
};

}  // namespace spoc
