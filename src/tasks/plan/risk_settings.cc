#include "spoc/tasks/plan/risk_settings.h"

#include "spoc/base/text.h"

namespace spoc {

void RiskSettings::declare(Parameters& parameters) {
  parameters.add(
      "Risk/Measure", measure,
      {{"none", Measure::none}, {"mean", Measure::mean}, {"cvar", Measure::cvar}},
      "Adds this measure of the quantity over the scenarios, or the cases, to the objective.");
  parameters.add("Risk/Level", level, Range::from_to(0, 1),
                 "cvar is the mean over the worst share 1 - level of the scenarios.");
  parameters.add("Risk/Quantity", quantity, "1",
                 "The quantity is the mean of this times y, over the region and all times.");
  region.declare(parameters, "Risk/Region", "The cells of the quantity.");
}

}  // namespace spoc
