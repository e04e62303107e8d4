#pragma once

#include <array>

#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// A state y, its adjoint p, a control u, and the multipliers that the problem has. The state
/// carries its Dirichlet values.
struct Iterate {
  Vector state;
  Vector adjoint;
  Vector control;
  /// With the dual L1 discretisation: the multiplier of |M u|, within [-beta, beta].
  Vector l1_multiplier = {};
  /// With state terms: their multiplier mu, positive at an upper bound.
  Vector state_multiplier = {};
  /// In an identification: the dual variable of the whole fitting term.
  Vector fitting_multiplier = {};

  static constexpr std::size_t n_fields = 6;
  std::array<Vector*, n_fields> fields() {
    return {&state, &adjoint, &control, &l1_multiplier, &state_multiplier, &fitting_multiplier};
  }
  std::array<const Vector*, n_fields> fields() const {
    return {&state, &adjoint, &control, &l1_multiplier, &state_multiplier, &fitting_multiplier};
  }
  bool is_control_like(const Vector& field) const {
    return &field == &control || &field == &l1_multiplier;
  }
};

}  // namespace spoc
