#include "spoc/optimization/control/problem/state_terms.h"

namespace spoc {

double StateTerms::value(const Iterate& x) const {
  return sum_over_entries(x.state, [&](std::size_t k, std::size_t i) {
    return weights[i] * value_entry(k, x.state[k]);
  });
}

Vector StateTerms::prox(Vector x, double step) const {
  for_each_entry(x, [&, step](std::size_t k, std::size_t) { x[k] = prox_entry(k, x[k], step); });
  return x;
}

Vector StateTerms::prox_derivative(const Vector& v) const {
  return make_vector(v, [&](std::size_t k, std::size_t) { return is_kink(k, v[k]) ? 0.0 : 1.0; });
}

double StateTerms::gap_share(const Iterate& x, const LowerModel& model) const {
  // The optimal multiplier may well be larger than the present one.
  constexpr double violation_margin = 3;
  return sum_over_entries(x.state, [&](std::size_t k, std::size_t i) {
    const double y = x.state[k];
    const double mu = x.state_multiplier[k];
    return weights[i] * (std::max(complementarity(k, y, model.dual_factor * mu), 0.0) +
                         violation_margin * std::abs(mu) * violation(k, y));
  });
}

void StateTerms::make_feasible(Iterate& x) const {
  if (x.state_multiplier.empty()) x.state_multiplier = Vector::zeros_like(x.state);
}

double StateTerms::slope_norm() const {
  Vector slopes = tracking.slope;
  slopes.add(1, excess.slope);
  return weighted_norm(slopes, weights);
}

void StateTerms::shift(double offset) {
  for (Vector* places : {&bounds.lower, &bounds.upper, &tracking.place, &excess.place})
    places->add_constant(-offset);
}

}  // namespace spoc
