#include "spoc/optimization/control/pmm/pmm_subproblem.h"

namespace spoc {

PmmSubproblem::PmmSubproblem(const MethodContext& context, const PmmPoint& centre,
                             PmmPenalties penalties)
    : problem_(context.problem),
      centre_(centre),
      curvature_(context.curvature()),
      control_penalty_(penalties.constraint * curvature_),
      state_penalty_(penalties.constraint * problem_.operators().tracking_density),
      delta_(problem_.operators().control_density / control_penalty_),
      control_proximity_(curvature_ / penalties.proximal),
      state_proximity_(problem_.operators().tracking_density / penalties.proximal),
      step_(1 / (problem_.l2_weight + control_proximity_)) {}

PmmSubproblem::Residual PmmSubproblem::residual(Iterate& x) const {
  const Operators& op = problem_.operators();
  const Iterate& centre = centre_.x;
  if (problem_.state_terms)
    x.state_multiplier = make_vector(x.state, [&](std::size_t k, std::size_t) {
      const double shifted = x.state[k] + centre.state_multiplier[k] / state_penalty_;
      return state_penalty_ *
             (shifted - problem_.state_terms->prox_entry(k, shifted, 1 / state_penalty_));
    });
  Residual r{problem_.state_residual(x), problem_.adjoint_residual(x), problem_.gradient(x),
             Vector::uninitialized_like(x.control)};
  for_each_entry(x.state, [&](std::size_t k, std::size_t i) {
    r.state_rows[k] += delta_ * op.weights[i] * (x.adjoint[k] - centre.adjoint[k]);
    r.adjoint_rows[k] -= state_proximity_ * op.weights[i] * (x.state[k] - centre.state[k]);
  });
  for_each_entry(x.control, [&](std::size_t k, std::size_t) {
    r.target[k] += control_proximity_ * (x.control[k] - centre.control[k]);
  });
  finish_control(x.control, r);
  const Vector row_weights = op.state_row_weights();
  r.merit = sum_over_entries(
                x.state,
                [&](std::size_t k, std::size_t i) {
                  return square(r.state_rows[k]) / (step_ * op.control_density * row_weights[i]) +
                         square(r.adjoint_rows[k]) / (op.tracking_density * op.weights[i]);
                }) +
            sum_over_entries(x.control, [&](std::size_t k, std::size_t i) {
              return op.controls->weights[i] * square(r.target[k] - x.control[k]) / step_;
            });
  return r;
}

NewtonMatrix PmmSubproblem::matrix(const Iterate& x, const Residual& r) const {
  const Vector& w = problem_.controls().weights;
  NewtonMatrix m{problem_.l2_weight,
                 make_vector(r.diagonal, [&](std::size_t k,
                                             std::size_t i) { return 1 / (w[i] * r.diagonal[k]); }),
                 control_proximity_,
                 Vector(x.state.shared_layout(), x.state.steps(), state_proximity_), delta_};
  if (!problem_.state_terms) return m;
  // The penalty acts where the proximal map holds the state.
  Vector shifted = x.state;
  shifted.add(1 / state_penalty_, centre_.x.state_multiplier);
  const StateTerms& terms = *problem_.state_terms;
  const Vector follows = terms.prox_derivative(terms.prox(std::move(shifted), 1 / state_penalty_));
  for_each_entry(follows, [&](std::size_t k, std::size_t) {
    m.state_diagonal[k] += (1 - follows[k]) * state_penalty_;
  });
  return m;
}

double PmmSubproblem::slope(const Iterate& x, const Residual& r, const BlockVector& d) const {
  return control_slope(x, r, d) + sum_over_entries(x.state, [&](std::size_t k, std::size_t) {
           return d[1][k] * r.state_rows[k] - d[0][k] * r.adjoint_rows[k];
         });
}

bool PmmSubproblem::is_solved(const PmmPoint& point, const Residual& r, const Assessment& estimate,
                              double& excess) const {
  const Operators& op = problem_.operators();
  const auto moved = [](const Vector& now, const Vector& before, const Vector& weights) {
    if (now.empty()) return 0.0;
    return sum_over_entries(
        now, [&](std::size_t k, std::size_t i) { return weights[i] * square(now[k] - before[k]); });
  };
  const Iterate& x = point.x;
  const Iterate& centre = centre_.x;
  const double multipliers =
      moved(point.bound_multiplier, centre_.bound_multiplier, op.controls->weights) +
      moved(point.kink_multiplier, centre_.kink_multiplier, op.controls->weights) +
      op.control_density * moved(x.adjoint, centre.adjoint, op.weights);
  const double proximal_size =
      multipliers / (square(control_penalty_) * step_) +
      square(state_proximity_) / op.tracking_density * moved(x.state, centre.state, op.weights) +
      square(control_proximity_) * step_ * moved(x.control, centre.control, op.controls->weights) +
      op.tracking_density * moved(x.state_multiplier, centre.state_multiplier, op.weights) /
          square(state_penalty_);
  excess = r.merit / proximal_size;
  // The merit can underrate an error by the factor step * curvature, so the monitor must agree.
  return r.merit <= proximal_size &&
         (r.merit * step_ * curvature_ <= proximal_size ||
          estimate.proximal_residual(centre.control, control_proximity_) <=
              0.5 * estimate.residual());
}

}  // namespace spoc
