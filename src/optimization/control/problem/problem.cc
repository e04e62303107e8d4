#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

std::vector<const NonsmoothTerm*> DiscreteProblem::nonsmooth_terms() const {
  std::vector<const NonsmoothTerm*> terms{control_term.get()};
  if (state_terms) terms.push_back(&*state_terms);
  return terms;
}

unsigned DiscreteProblem::features() const {
  unsigned features = l2_weight == 0 ? zero_l2_weight : 0U;
  for (const NonsmoothTerm* term : nonsmooth_terms()) features |= term->features();
  return features;
}

void DiscreteProblem::make_feasible(Iterate& x) const {
  if (!state_terms) x.state_multiplier = Vector();
  for (const NonsmoothTerm* term : nonsmooth_terms()) term->make_feasible(x);
  operators().clear_dirichlet(x.adjoint);
  set_dirichlet_values(x.state);
}

void DiscreteProblem::set_dirichlet_values(Vector& state) const {
  const double* value = dirichlet_values.data();
  for (int step = 0; step < operators().steps; ++step)
    for (const LocalIndex node : operators().dirichlet_nodes) state.step(step)[node] = *value++;
}

Iterate DiscreteProblem::zero_iterate() const {
  Iterate x{operators().zeros(), operators().zeros(), controls().zeros()};
  make_feasible(x);
  return x;
}

Vector DiscreteProblem::state_residual(const Iterate& x) const {
  const Operators& op = operators();
  const DeferredRows drive = op.actuation->rows(x.control);
  return op.collect_rows({&x.state, drive.input},
                         [&](const RowBlock& block, int step, BlockValues& sums) {
                           std::copy_n(load.step(step) + block.first, block.size, sums.begin());
                           drive.add(block, step, 1, sums);
                           op.add_state_rows(block, step, -1, x.state, sums);
                           op.clear_dirichlet(block, sums.data());
                         });
}

Vector DiscreteProblem::adjoint_residual(const Iterate& x) const {
  const Operators& op = operators();
  const Vector misfit = op.observation->misfit(x.state, desired_state);
  const DeferredRows tracking = op.observation->gradient_rows(misfit);
  const DeferredRows mixed =
      op.mixed_hessian != nullptr ? op.mixed_hessian->rows(x.control) : DeferredRows();
  return op.collect_rows(
      {tracking.input, &x.adjoint, mixed.input},
      [&](const RowBlock& block, int step, BlockValues& sums) {
        if (!adjoint_load.empty())
          std::copy_n(adjoint_load.step(step) + block.first, block.size, sums.begin());
        if (!x.state_multiplier.empty())
          add_diagonal_rows(op.weights, block, step, -1, x.state_multiplier, sums);
        add_diagonal_rows(op.added_hessian, block, step, -1, x.state, sums);
        tracking.add(block, step, -1, sums);
        if (mixed.add) mixed.add(block, step, -1, sums);
        op.add_adjoint_rows(block, step, -1, x.adjoint, sums);
        op.clear_dirichlet(block, sums.data());
      });
}

Vector DiscreteProblem::pull(const Vector& p) const {
  Vector result = operators().control_adjoint(p);
  if (!linear_term.empty()) result.add(-1, linear_term);
  return result;
}

Vector DiscreteProblem::mixed_slope(const Vector& y) const {
  const DeferredRows rows = operators().mixed_hessian->transposed_rows(y);
  return controls().per_weight(
      {rows.input},
      [&](const RowBlock& block, int step, BlockValues& sums) { rows.add(block, step, 1, sums); });
}

Vector DiscreteProblem::gradient(const Iterate& x) const {
  const DeferredRows pulled = operators().actuation->transposed_rows(x.adjoint);
  Vector result = controls().per_weight(
      {&x.control, pulled.input}, [&](const RowBlock& block, int step, BlockValues& sums) {
        controls().mass->add_product(block, l2_weight, x.control.step(step), sums);
        pulled.add(block, step, -1, sums);
      });
  if (!linear_term.empty()) result.add(1, linear_term);
  if (operators().mixed_hessian != nullptr) result.add(1, mixed_slope(x.state));
  return result;
}

}  // namespace spoc
