#pragma once

#include "spoc/base/config/parameters.h"

namespace spoc {

/// The mechanical properties of a material, as far as they are given.
struct Solid {
  std::optional<Field> modulus;
  std::optional<Field> poisson_ratio;
  std::optional<Field> expansion;
  std::optional<Field> density;
};

struct SolidKey {
  const char* name;
  std::optional<Field> Solid::*member;
  const char* meaning;
  /// Other names that users try
  std::vector<std::string> guesses;
  bool (*allows)(double value);
  const char* rule;

  void store(const Parameter& key, const Scope& scope, Solid& solid) const;
};

/// In the order of Solid's members
const std::array<SolidKey, 4>& solid_keys();

}  // namespace spoc
