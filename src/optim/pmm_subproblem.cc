#include "spoc/optim/pmm_subproblem.h"

namespace spoc::optim {
namespace {

/// z + penalty (x - project(x + z / penalty)), exactly 0 inside the box.
Vector updated_multiplier(const Box& box, const Vector& x, const Vector& z, double penalty) {
  return make_vector(x, [&, penalty](std::size_t k, std::size_t) {
    const double shifted = x[k] + z[k] / penalty;
    return penalty * (shifted - box.project(k, shifted));
  });
}

}  // namespace

PmmSubproblem::PmmSubproblem(const Task& task, const PmmPoint& centre, double beta, double rho)
    : problem_(task.problem),
      centre_(centre),
      control_penalty_(beta * task.curvature()),
      state_penalty_(beta),
      delta_(1 / (beta * task.curvature())),
      control_proximity_(task.curvature() / rho),
      state_proximity_(1 / rho),
      zeta_(1 / (problem_.l2_weight + control_proximity_)) {}

// argmin over v of  beta |v| + penalty/2 dist(v + z / penalty, box)^2 + (v - argument)^2 / (2 zeta)
double PmmSubproblem::proximal_point(std::size_t k, std::size_t i, double argument) const {
  const double shift = centre_.bound_multiplier[k] / control_penalty_;
  const double threshold = zeta_ * problem_.l1_weight[i];
  const double inside = soft_threshold(argument, threshold);
  const double wall = problem_.bounds.project(k, inside + shift);
  const double stiffness = zeta_ * control_penalty_;
  const double outside =
      soft_threshold(argument + stiffness * (wall - shift), threshold) / (1 + stiffness);
  const double movable = wall == inside + shift ? inside : outside;
  return problem_.bounds.is_fixed(k) ? wall : movable;
}

PmmSubproblem::Residual PmmSubproblem::residual(Iterate& x) const {
  const linalg::Operators& op = problem_.operators();
  const Iterate& centre = centre_.x;
  if (problem_.state_bounds)
    x.state_multiplier = updated_multiplier(*problem_.state_bounds, x.state,
                                            centre.state_multiplier, state_penalty_);
  Residual r{problem_.state_residual(x), problem_.adjoint_residual(x), problem_.gradient(x)};
  for_each_entry(x.state, [&](std::size_t k, std::size_t i) {
    r.state_rows[k] += delta_ * op.weights[i] * (x.adjoint[k] - centre.adjoint[k]);
    r.adjoint_rows[k] -= state_proximity_ * op.weights[i] * (x.state[k] - centre.state[k]);
    const double gradient = r.target[k] + control_proximity_ * (x.control[k] - centre.control[k]);
    r.target[k] = proximal_point(k, i, x.control[k] - zeta_ * gradient);
  });
  r.merit = sum_over_entries(x.state, [&](std::size_t k, std::size_t i) {
    return (square(r.state_rows[k]) / zeta_ + square(r.adjoint_rows[k])) / op.weights[i] +
           op.control_weights[i] * square(r.target[k] - x.control[k]) / zeta_;
  });
  return r;
}

// (3.5) and (3.6): the penalty joins the Hessian outside the box, and zeros stay zero.
NewtonMatrix PmmSubproblem::matrix(const Iterate& x, const Residual& r) const {
  const Vector& w = problem_.operators().control_weights;
  NewtonMatrix m{problem_.l2_weight, Vector(), control_proximity_, Vector(), delta_};
  m.lumped_inverse = make_vector(r.target, [&](std::size_t k, std::size_t i) {
    const double v = r.target[k];
    const bool is_inside =
        problem_.bounds.is_inside(k, v + centre_.bound_multiplier[k] / control_penalty_);
    const bool is_held = problem_.bounds.is_fixed(k) || (v == 0 && problem_.l1_weight[i] > 0);
    return is_held ? 0 : 1 / (w[i] * (1 / zeta_ + (is_inside ? 0 : control_penalty_)));
  });
  const bool has_state_bounds = problem_.state_bounds.has_value();
  m.state_diagonal = make_vector(r.target, [&](std::size_t k, std::size_t) {
    return state_proximity_ + (has_state_bounds && x.state_multiplier[k] != 0 ? state_penalty_ : 0);
  });
  return m;
}

double PmmSubproblem::slope(const Iterate& x, const Residual& r, const BlockVector& d) const {
  const Vector pushed = problem_.operators().actuation_transposed_product(d[1]);
  return sum_over_entries(pushed, [&](std::size_t k, std::size_t) {
    return d[1][k] * r.state_rows[k] + pushed[k] * (r.target[k] - x.control[k]) -
           d[0][k] * r.adjoint_rows[k];
  });
}

double PmmSubproblem::proximal_size(const Iterate& x, const Vector& bound_multiplier) const {
  const linalg::Operators& op = problem_.operators();
  const Iterate& centre = centre_.x;
  const bool has_state_bounds = problem_.state_bounds.has_value();
  return sum_over_entries(x.state, [&](std::size_t k, std::size_t i) {
    const double state_rows = square(delta_ * (x.adjoint[k] - centre.adjoint[k])) / zeta_;
    const double adjoint_rows = square(state_proximity_ * (x.state[k] - centre.state[k]));
    const double control_rows =
        square(control_proximity_ * (x.control[k] - centre.control[k])) * zeta_;
    const double bounds =
        square((bound_multiplier[k] - centre_.bound_multiplier[k]) / control_penalty_) / zeta_;
    const double state_bounds =
        has_state_bounds
            ? square((x.state_multiplier[k] - centre.state_multiplier[k]) / state_penalty_)
            : 0;
    return op.weights[i] * (state_rows + adjoint_rows + state_bounds) +
           op.control_weights[i] * (control_rows + bounds);
  });
}

Vector PmmSubproblem::bound_multiplier(const Vector& control) const {
  return updated_multiplier(problem_.bounds, control, centre_.bound_multiplier, control_penalty_);
}

}  // namespace spoc::optim
