// capacity dy/dt. One that follows the state is stepped as a difference of enthalpies.
#include "spoc/physics/terms/enthalpy.h"
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

constexpr const char* capacity_rule = "the capacity must be > 0 everywhere";

Term::Law law_of_storage(const Field& capacity) {
  if (capacity.law == nullptr) return {};
  return {Term::capacity,
          [capacity](const Site& site, double state, Remainder& remainder) {
            const double value = capacity.finite_at(site.place, site.time, state).value;
            if (value <= 0) capacity.reject(site.place, site.time, state, capacity_rule);
            remainder.capacity += value - site.value_of(capacity);
          },
          [capacity, enthalpy = std::make_shared<Enthalpy>(capacity)](const Site& site, double from,
                                                                      double to) {
            return enthalpy->between(site, from, to) - site.value_of(capacity) * (to - from);
          }};
}

Term read_storage(const Parameter& key, const Scope& scope, int /*dimension*/) {
  const Field capacity = compile_law(key.text, scope, key.origin());
  const auto add_to = [capacity](const Site& site, LocalForm& form) {
    const double value = site.value_of(capacity);
    if (site.is_checked && value <= 0) capacity.reject(site.place, site.time, capacity_rule);
    form.capacity += value;
  };
  return {"Capacity", "stored", Term::capacity, {capacity}, add_to, {}, law_of_storage(capacity)};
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
