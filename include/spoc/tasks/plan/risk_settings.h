#pragma once

#include <vector>

#include "spoc/mesh/region.h"
#include "spoc/output/files/run_record.h"

namespace spoc {

struct RiskSettings {
  enum class Measure : std::uint8_t { none, mean, cvar };

  Measure measure = Measure::none;
  double level = 0.9;

  Field quantity;
  RegionSettings region;

  bool is_active() const { return measure != Measure::none; }
  /// The mean is the CVaR of level 0.
  double effective_level() const { return measure == Measure::cvar ? level : 0; }
  void declare(Parameters& parameters);
};

}  // namespace spoc
