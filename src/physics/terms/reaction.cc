// c y
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

Term read_reaction(const Parameter& key, const Scope& scope, int /*dimension*/) {
  const Field rate = compile_law(key.text, scope, key.origin());
  const auto add_to = [rate](const Site& site, LocalForm& form) {
    form.reaction += site.value_of(rate);
  };
  return {"Reaction", "reaction", rate.is_zero() ? 0U : Term::reaction,           {rate},
          add_to,     {},         law_of_exchange(rate, Field::constant(0), true)};
}

}  // namespace

CellTermKey reaction_key() {
  return {{"Reaction", "The coefficient c.", {"Decay", "Decay rate", "Absorption"}},
          "0",
          "an expression",
          read_reaction};
}

}  // namespace spoc
