#include "spoc/physics/equation/solid.h"

#include <cmath>

namespace spoc {

void SolidKey::store(const Parameter& key, const Scope& scope, Solid& solid) const {
  if (key.text.empty()) return;
  const Field& field = (solid.*member).emplace(compile_expression(key.text, scope, key.origin()));
  if (field.varies_in_time) key.reject("it cannot depend on t");
  if (field.is_constant() && !allows(field({}, 0))) key.reject(rule);
}

const std::array<SolidKey, 4>& solid_keys() {
  static const std::array<SolidKey, 4> keys{
      {{"Young modulus",
        &Solid::modulus,
        "With it, a displacement follows the state.",
        {"Young's modulus", "Youngs modulus", "Elastic modulus", "Modulus", "E"},
        [](double value) { return value > 0 && std::isfinite(value); },
        "a modulus must be finite and > 0"},
       {"Poisson ratio",
        &Solid::poisson_ratio,
        "Above -1 and below 0.5.",
        {"Poisson's ratio", "Poissons ratio", "Poisson", "Nu"},
        [](double value) { return value > -1 && value < 0.5; },
        "a Poisson ratio must lie above -1 and below 0.5"},
       {"Expansion",
        &Solid::expansion,
        "The free strain per unit of the state; 0 where none is given.",
        {"Thermal expansion", "Expansion coefficient", "CTE"},
        [](double value) { return static_cast<bool>(std::isfinite(value)); },
        "it must be finite"},
       {"Density",
        &Solid::density,
        "The mass per volume, for Structure/Gravity alone.",
        {},
        [](double value) { return value >= 0 && std::isfinite(value); },
        "a density must be finite and >= 0"}}};
  return keys;
}

}  // namespace spoc
