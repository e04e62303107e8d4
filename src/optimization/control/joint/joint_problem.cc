#include "spoc/optimization/control/joint/joint_problem.h"

#include <algorithm>

namespace spoc {

JointStates::JointStates(std::vector<Equation> equations)
    : equations_(std::move(equations)),
      layout_(std::make_shared<Layout>(operators(0).comm(), position(n_equations(), 0, 0))) {}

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
    const Vector own = solve(e, operators(e).actuation_product(control), false);
    for (int step = 0; step < own.steps(); ++step)
      std::copy_n(own.step(step), own.n_owned(), joint.step(0) + position(e, step, 0));
  }
  return joint;
}

Vector JointStates::pull_of(const Vector& forces) const {
  const ControlSpace& controls = *operators(0).controls;
  Vector pull = controls.zeros();
  for (std::size_t e = 0; e < n_equations(); ++e) {
    Vector rows = part(e, forces);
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

Vector JointProblem::squares_times(const Vector& w) const {
  Vector product = squares * w;
  if (ignored.columns()->n_global() > 0) product.add(-1, ignored * ignored.transposed_times(w));
  return product;
}

}  // namespace spoc
