// capacity dy/dt
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

Term read_storage(const Parameter& key, const Scope& scope, int /*dimension*/) {
  const Field capacity = compile_expression(key.text, scope, key.origin());
  const auto add_to = [capacity](const Site& site, LocalForm& form) {
    const double value = site.value_of(capacity);
    if (site.is_checked && value <= 0)
      capacity.reject(site.place, site.time, "the capacity must be > 0 everywhere");
    form.capacity += value;
  };
  return {"Capacity", "stored", Term::capacity, {capacity}, add_to};
}

}  // namespace

CellTermKey storage_key() {
  return {{"Capacity",
           "The factor (> 0) of dy/dt, such as density times heat capacity.",
           {"Density", "Heat capacity", "Specific heat", "Specific heat capacity",
            "Volumetric heat capacity", "Cp", "Rho"},
           "It takes density times specific heat capacity."},
          "1",
          "an expression",
          read_storage};
}

}  // namespace spoc
