// A face lets in r (ambient - y).
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

Term make_film(const Field& robin, const Surroundings& surroundings) {
  const Field* const ambient = surroundings.ambient;
  const auto add_to = [robin](const Site& site, LocalForm& form) {
    const double value = site.value_of(robin);
    if (site.is_checked && value < 0) robin.reject(site.place, site.time, "it must be >= 0");
    form.reaction += value;
  };
  Term term{"Robin", "", robin.is_zero() ? 0U : Term::reaction, {robin}, add_to};
  if (ambient != nullptr) term.source = robin * *ambient;
  term.law = law_of_exchange(robin, ambient != nullptr ? *ambient : Field::constant(0), false);
  return term;
}

}  // namespace

FaceTermKey film_key() {
  return {{"Robin",
           "The coefficient r >= 0 in k dy/dn + r (y - ambient) = g, such as a heat transfer "
           "coefficient.",
           {"Heat transfer coefficient", "Film coefficient", "Convection coefficient", "HTC"}},
          make_film,
          true,
          true};
}

}  // namespace spoc
