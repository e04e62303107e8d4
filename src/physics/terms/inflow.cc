// A face lets in the flux g.
#include "spoc/physics/terms/term_keys.h"

namespace spoc {

FaceTermKey inflow_key() {
  return {{"Neumann", "The inward flux g in k dy/dn + r (y - ambient) = g.", {"Flux", "Heat flux"}},
          [](const Field& flux, const Surroundings& /*surroundings*/) {
            Term term{"Neumann"};
            term.source = flux;
            return term;
          }};
}

}  // namespace spoc
