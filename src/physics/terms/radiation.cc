// A face loses emissivity sigma (T^4 - T_ambient^4), lumped on its nodes.
#include <cmath>

#include <fmt/format.h>

#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

/// In W / (m^2 K^4)
constexpr double stefan_boltzmann = 5.670374419e-8;

/// It keeps rising below absolute zero, where an iterate may stray.
Jet fourth_power(double kelvin) {
  const double size = std::abs(kelvin);
  return {kelvin * size * size * size, 4 * size * size * size, 12 * kelvin * size};
}

Term make_radiation(const Field& emissivity, const Surroundings& surroundings) {
  const Field ambient =
      surroundings.ambient != nullptr ? *surroundings.ambient : Field::constant(0);
  const auto add_to = [emissivity, ambient, zero = surroundings.absolute_zero,
                       sigma = stefan_boltzmann * surroundings.radiation_factor](
                          const Site& site, double state, Remainder& remainder) {
    const double share = site.value_of(emissivity);
    if (share < 0 || share > 1) emissivity.reject(site.place, site.time, "it must be from 0 to 1");
    const double outside = site.value_of(ambient) - zero;
    if (outside < 0)
      ambient.reject(site.place, site.time,
                     fmt::format("with radiation it cannot be below Equation/Absolute zero, {:g}; "
                                 "for a model in Celsius set that to -273.15",
                                 zero));
    remainder.loss =
        remainder.loss +
        share * sigma * (fourth_power(state - zero) - Jet{fourth_power(outside).value});
  };
  Term term{"Emissivity", "radiation", 0, {emissivity}};
  if (!emissivity.is_zero()) term.law = {Term::reaction, add_to, {}, true};
  return term;
}

}  // namespace

FaceTermKey radiation_key() {
  return {{"Emissivity",
           "From 0 to 1. The boundary radiates to surroundings at the ambient value; in SI units, "
           "unless Units has others.",
           {"Radiation", "Emittance", "Epsilon"}},
          make_radiation,
          true};
}

}  // namespace spoc
