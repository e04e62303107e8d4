#include "spoc/tasks/plan/risk_settings.h"

#include "spoc/base/text.h"

namespace spoc {

void RiskSettings::declare(Parameters& parameters) {
  parameters.add("Risk/Measure", measure,
                 {{"none", Measure::none}, {"mean", Measure::mean}, {"cvar", Measure::cvar}},
                 "Adds this measure of the quantity over the scenarios to the objective.");
  parameters.add("Risk/Level", level, Range::from_to(0, 1),
                 "cvar is the mean over the worst share 1 - level of the scenarios.");
  parameters.add(
      "Risk/Scenarios", "", "'name=value, ...; name=value, ...'",
      "Equally likely values of your constants.", [this](const Parameter& key, const Scope& scope) {
        scenarios.clear();
        for (const std::string& text : split(key.text, ';')) {
          if (text.empty()) continue;
          Assignments& scenario = scenarios.emplace_back();
          for (const std::string& part : split(text, ',')) {
            const std::size_t equals = part.find('=');
            const std::string name = trim(part.substr(0, equals));
            if (equals == std::string::npos || scope.constants.count(name) == 0)
              key.reject("'" + printable(part) +
                         "' must read name=value, for a name in Constants (decimals take a point)");
            scenario.emplace_back("Constants/" + name, part.substr(equals + 1));
          }
        }
        if (is_active() && (scenarios.empty() || scenarios.size() > 500))
          key.reject("a risk measure needs from 1 to 500 scenarios");
      });
  parameters.add("Risk/Quantity", quantity, "1",
                 "The quantity is the mean of this times y, over the region and all times.");
  region.declare(parameters, "Risk/Region", "The cells of the quantity.");
}

}  // namespace spoc
