// A face lets in r (ambient - y).
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

Term make_film(const Field& robin, const Field* ambient) {
  const auto add_to = [robin](const Site& site, LocalForm& form) {
    const double value = site.value_of(robin);
    if (site.is_checked && value < 0) robin.reject(site.place, site.time, "it must be >= 0");
    form.reaction += value;
  };
  Term term{"Robin", "", robin.is_zero() ? 0U : Term::reaction, {robin}, add_to};
  if (ambient != nullptr) term.source = robin * *ambient;
  return term;
}

}  // namespace

FaceTermKey film_key() {
  return {{"Robin",
           "The coefficient r >= 0 in k dy/dn + r (y - ambient) = g, such as a heat transfer "
           "coefficient.",
           {"Heat transfer coefficient", "Film coefficient", "Convection coefficient", "HTC"}},
          {"Ambient",
           "The value of the surroundings on a Robin boundary; 0 where none is given.",
           {"Ambient temperature", "Surroundings", "Sink temperature"}},
          make_film};
}

}  // namespace spoc
