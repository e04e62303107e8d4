// w . grad y
#include <fmt/format.h>

#include <algorithm>

#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

Term read_wind(const Parameter& key, const Scope& scope, int dimension) {
  const std::vector<Field> wind = compile_components(key.text, scope, key.origin());
  if (std::all_of(wind.begin(), wind.end(), [](const Field& w) { return w.is_zero(); }))
    return {"Wind"};
  if (static_cast<int>(wind.size()) != dimension)
    key.reject(fmt::format("it needs {} components separated by ';', or 0", dimension));
  const auto add_to = [wind](const Site& site, LocalForm& form) {
    for (std::size_t d = 0; d < wind.size(); ++d) form.wind[d] += site.value_of(wind[d]);
  };
  return {"Wind", "wind", Term::wind, wind, add_to};
}

}  // namespace

CellTermKey wind_key() {
  return {{"Wind",
           "The velocity w. For heat in a fluid, multiply it by the capacity.",
           {"Velocity", "Flow", "Advection", "Convection"}},
          "0",
          "one expression per dimension separated by ';', or 0",
          read_wind};
}

}  // namespace spoc
