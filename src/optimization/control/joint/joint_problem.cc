#include "spoc/optimization/control/joint/joint_problem.h"

#include <algorithm>

namespace spoc {

JointStates::JointStates(std::vector<Equation> equations) : equations_(std::move(equations)) {
  for (std::size_t e = 0; e < n_equations(); ++e)
    starts_.push_back(position(e, operators(e).steps, 0));
  layout_ = std::make_shared<Layout>(operators(0).comm(), starts_.back());
}

Vector JointStates::following_part(std::size_t e, const Vector& joint) const {
  Vector own(equations_[e].follower->layout(), operators(e).steps);
  for (int step = 0; step < own.steps(); ++step)
    std::copy_n(joint.step(0) + position(e, step, equations_[e].n_nodes()), own.n_owned(),
                own.step(step));
  return own;
}

Vector JointStates::part(std::size_t e, const Vector& joint) const {
  Vector own = operators(e).zeros();
  for (int step = 0; step < own.steps(); ++step)
    std::copy_n(joint.step(0) + position(e, step, 0), own.n_owned(), own.step(step));
  return own;
}

Vector JointStates::solve(std::size_t e, const Vector& rows, bool is_transposed) const {
  constexpr double accuracy = 1e-11;
  const Operators& op = operators(e);
  Vector x = op.zeros();
  if (max_magnitude(rows) == 0) return x;
  const auto in_time = [&](int step) { return is_transposed ? op.steps - 1 - step : step; };
  const auto add = [&](std::size_t, int step, double* sums) {
    for (LocalIndex i = 0; i < rows.n_owned(); ++i) sums[i] += rows.step(in_time(step))[i];
  };
  equations_[e].solver->blocks().solve({{0}, add, is_transposed}, accuracy,
                                       [&](std::size_t, int step, const double* values) {
                                         std::copy_n(values, x.n_owned(), x.step(in_time(step)));
                                       });
  return x;
}

Vector JointStates::effect_of(const Vector& control) const {
  Vector joint(layout_, 1);
  for (std::size_t e = 0; e < n_equations(); ++e) {
    const auto put = [&](const Vector& values, LocalIndex first) {
      for (int step = 0; step < values.steps(); ++step)
        std::copy_n(values.step(step), values.n_owned(), joint.step(0) + position(e, step, first));
    };
    Vector own = solve(e, operators(e).actuation_product(control), false);
    if (const auto& follower = equations_[e].follower) {
      put(follower->of(own), own.n_owned());
      own.scale(follower->state_factor());
    }
    put(own, 0);
  }
  return joint;
}

Vector JointStates::pull_of(const Vector& forces) const {
  const ControlSpace& controls = *operators(0).controls;
  Vector pull = controls.zeros();
  for (std::size_t e = 0; e < n_equations(); ++e) {
    Vector rows = part(e, forces);
    if (const auto& follower = equations_[e].follower) {
      rows.scale(follower->state_factor());
      rows.add(1, follower->pull_of(following_part(e, forces)));
    }
    operators(e).clear_dirichlet(rows);
    pull.add(1, operators(e).control_adjoint(solve(e, rows, true)));
  }
  for_each_entry(pull, [&](std::size_t k, std::size_t i) { pull[k] *= controls.weights[i]; });
  return pull;
}

int JointStates::iterations() const {
  int sum = 0;
  for (const Equation& equation : equations_) sum += equation.solver->iterations();
  return sum;
}

double JointProblem::steepest_slope() const {
  const Vector slopes = states.pull_of(linear);
  return max_magnitude(make_vector(slopes, [&](std::size_t k, std::size_t i) {
    return control_term->bounds().admissible_part(k, -slopes[k]) / controls->weights[i];
  }));
}

// The power method with the lumped mass matrix. After its first step, it corrects for M.
double JointProblem::largest_curvature() const {
  constexpr int most_steps = 100;
  const auto where_free = [&](const Vector& v, bool is_force) {
    return make_vector(v, [&](std::size_t k, std::size_t i) {
      return control_term->bounds().is_fixed(k) ? 0 : v[k] / (is_force ? controls->weights[i] : 1);
    });
  };
  Vector u = where_free(irregular_vector(controls->zeros()), false);
  double curvature = 0;
  for (int step = 0; step < most_steps && max_magnitude(u) > 0; ++step) {
    u.scale(1 / max_magnitude(u));
    Vector pull = states.pull_of(squares_times(states.effect_of(u)));
    const Vector mass = *controls->mass * u;
    const double before = std::exchange(curvature, dot(u, pull) / dot(u, mass));
    if (std::abs(curvature - before) <= 1e-5 * curvature) break;
    for_each_entry(pull, [&](std::size_t k, std::size_t i) {
      pull[k] += step > 0 ? curvature * (controls->weights[i] * u[k] - mass[k]) : 0;
    });
    u = where_free(pull, true);
  }
  return curvature;
}

Vector JointProblem::squares_times(const Vector& w) const {
  Vector product = squares * w;
  if (ignored.columns()->n_global() > 0) product.add(-1, ignored * ignored.transposed_times(w));
  return product;
}

}  // namespace spoc
