#pragma once

#include "spoc/base/config/parameters.h"

namespace spoc {

/// One of the user's constants, at the value that the key Constants gives it.
struct NamedConstant {
  std::string name;
  double value;
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
};

/// The keys of Problem = fit, sensors and reduction.
struct MeasurementSettings {
  /// Fit/Constants
  std::vector<NamedConstant> unknowns;

  int count = 0;
  double spacing = 0;
  bool minimises_field_error = false;
  double time_limit = 60;

  /// Reduction/Inputs
  std::vector<NamedConstant> inputs;
  double tolerance = 1e-3;

  void declare(Parameters& parameters, std::filesystem::path& candidate_file);
};

/// An InputError at `key` for a constant that no key uses, itself or through others.
void require_use(const std::vector<NamedConstant>& constants, const Parameter& key,
                 const Parameters& parameters);

}  // namespace spoc
