// f, on the right-hand side
#include "spoc/physics/terms/term_keys.h"

namespace spoc {

Term source_term(Field source) {
  Term term{"Source", "source"};
  if (source.law == nullptr) {
    term.source = std::move(source);
    return term;
  }
  term.coefficients = {source};
  term.law = {Term::reaction, [source](const Site& site, double state, Remainder& remainder) {
                remainder.loss = remainder.loss - source.finite_at(site.place, site.time, state);
              }};
  return term;
}

CellTermKey source_key() {
  return {{"Source", "The source f.", {"Heat source", "Heat generation", "Power density"}},
          "0",
          "an expression",
          [](const Parameter& key, const Scope& scope, int /*dimension*/) {
            return source_term(compile_law(key.text, scope, key.origin()));
          }};
}

}  // namespace spoc
