// d(y), on the left-hand side
#include <cmath>

#include <fmt/format.h>

#include "spoc/physics/terms/term_keys.h"

namespace spoc {

Term nonlinearity_term(const Field& d) {
  const auto add_to = [d](const Site& site, double state, Remainder& remainder) {
    const Jet loss = d.finite_at(site.place, site.time, state);
    if (loss.slope < -1e-6 * std::abs(loss.value) / std::max(std::abs(state), 1e-12))
      throw InputError(
          fmt::format("{}: it must not fall as y rises, but its slope is {:.3g} at y = {:.6g}; a "
                      "linear part may go into Equation/Reaction",
                      d.origin, loss.slope, state));
    remainder.loss = remainder.loss + loss;
  };
  return {"Nonlinearity", "reaction", 0, {d}, {}, {}, {Term::reaction, add_to}};
}

}  // namespace spoc
