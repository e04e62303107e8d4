#include "spoc/optimization/control/newton/newton_factors.h"

#include <cmath>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/control/newton/newton_policy.h"

namespace spoc {
namespace {

enum Block : std::uint8_t { state, adjoint, control };

}  // namespace

NewtonFactors::NewtonFactors(const Operators& operators, const NewtonMatrix& matrix)
    : operators_(operators) {
  const ScopedTimer timer("analysis");
  number_unknowns();
  const Entries entries = owned_entries(*unknowns_, entries_of(matrix));
  n_entries_ = operators.comm().sum(static_cast<double>(entries.size()));
  factors_ = std::make_unique<SparseFactors>(operators.comm(), entries, unknowns_->n_owned(), 0,
                                             SparseFactors::Use::preconditioner);
}

void NewtonFactors::number_unknowns() {
  const Operators& op = operators_;
  Vector is_free(op.layout(), op.steps, 1);
  op.clear_dirichlet(is_free);
  // A control that does not reach the state's equation is fixed, as outside its region.
  numbers_ = {is_free, is_free, op.controls->mass->row_sums().with_steps(op.steps)};
  std::size_t count = 0;
  const auto for_each_number = [&](auto body) {
    for (Vector& numbers : numbers_)
      for (int step = 0; step < op.steps; ++step)
        for (LocalIndex i = 0; i < numbers.n_owned(); ++i) body(numbers.step(step)[i]);
  };
  for_each_number([&](double& number) { number = number > 0 ? static_cast<double>(count++) : -1; });
  unknowns_ = std::make_shared<Layout>(op.comm(), count);
  for_each_number([&](double& number) {
    number += number >= 0 ? static_cast<double>(unknowns_->first_owned()) : 0;
  });
  for (const Vector& numbers : numbers_) numbers.update_ghosts();
}

// The state row stands at dy's number and the adjoint row at dp's, so A and A^T are on the
// diagonal.
Entries NewtonFactors::entries_of(const NewtonMatrix& matrix) const {
  const Operators& op = operators_;
  Entries entries;
  const auto number = [&](Block block, int step, LocalIndex i) {
    return static_cast<GlobalIndex>(numbers_[block].step(step)[i]);
  };
  const auto add = [&](GlobalIndex row, GlobalIndex column, double value) {
    if (row >= 0 && column >= 0) entries.push_back({row, column, value});
  };
  const Layout& nodes = *op.layout();
  // Outside I, a control's row and column are those of the identity.
  const Vector& inverse = matrix.lumped_inverse;
  inverse.update_ghosts();
  const Vector observed =
      op.observation->hessian_matrix() != nullptr ? Vector() : op.observation->lumped_hessian();
  for (int j = 0; j < op.steps; ++j) {
    const auto add_with_transpose = [&](int earlier, double factor) {
      return [&, earlier, factor](LocalIndex i, GlobalIndex column, double value) {
        const LocalIndex other = nodes.local_index(column);
        add(number(state, j, i), number(state, earlier, other), factor * value);
        add(number(adjoint, earlier, other), number(adjoint, j, i), factor * value);
      };
    };
    op.at(j).implicit.plain->for_each(add_with_transpose(j, 1));
    op.for_each_memory(j, [&](int earlier, double weight, const SparseMatrix& capacity) {
      capacity.for_each(add_with_transpose(earlier, weight));
    });
    const auto moves = [&](LocalIndex i) { return inverse.step(j)[i] > 0 ? 1.0 : 0.0; };
    op.actuation->for_each_entry_of(j, [&](LocalIndex i, GlobalIndex column, double value) {
      const LocalIndex other = nodes.local_index(column);
      add(number(state, j, i), number(control, j, other), -value * moves(other));
      add(number(control, j, other), number(adjoint, j, i), -value * moves(other));
    });
    if (op.mixed_hessian != nullptr)
      op.mixed_hessian->for_each_entry_of(j, [&](LocalIndex i, GlobalIndex column, double value) {
        const LocalIndex other = nodes.local_index(column);
        add(number(adjoint, j, i), number(control, j, other), value * moves(other));
        add(number(control, j, other), number(state, j, i), value * moves(other));
      });
    op.controls->mass->for_each([&](LocalIndex i, GlobalIndex column, double value) {
      const LocalIndex other = nodes.local_index(column);
      add(number(control, j, i), number(control, j, other),
          matrix.mass_weight * value * moves(i) * moves(other));
    });
    for (LocalIndex i = 0; i < nodes.n_owned(); ++i)
      add(number(control, j, i), number(control, j, i),
          moves(i) > 0 ? 1 / inverse.step(j)[i] - matrix.mass_weight * op.controls->weights[i] : 1);
    if (observed.empty())
      op.observation->hessian_matrix()->for_each(
          [&](LocalIndex i, GlobalIndex column, double value) {
            add(number(adjoint, j, i), number(state, j, nodes.local_index(column)), value);
          });
    for (LocalIndex i = 0; i < nodes.n_owned(); ++i) {
      const auto at = [&](const Vector& diagonal) {
        return diagonal.empty() ? 0 : diagonal.step(j)[i];
      };
      const GlobalIndex y = number(state, j, i);
      const GlobalIndex p = number(adjoint, j, i);
      add(y, y, at(op.added_reaction));
      add(p, p, at(op.added_reaction));
      add(y, p, -matrix.delta * op.weights[i]);
      add(p, y, at(observed) + at(op.added_hessian) + op.weights[i] * at(matrix.state_diagonal));
    }
  }
  return entries;
}

void NewtonFactors::factorise(const NewtonMatrix& matrix) {
  Entries entries = entries_of(matrix);
  if (operators_.comm().size() > 1) entries = owned_entries(*unknowns_, entries);
  factors_->refill(entries);
  factors_->factorise();
}

double NewtonFactors::price() const {
  const Communicator& comm = operators_.comm();
  if (factors_->bytes() >
      NewtonPolicy::memory_share_of_factors * comm.size() * available_bytes_per_rank(comm))
    return HUGE_VAL;
  return NewtonPolicy::price_of_assembly +
         factors_->operations() / (NewtonPolicy::operations_per_entry * n_entries_);
}

BlockVector NewtonFactors::solve(const BlockVector& rows) const {
  std::vector<double> values(unknowns_->n_owned());
  BlockVector x;
  for (const Vector& block : rows) x.push_back(Vector::zeros_like(block));
  const auto for_each_unknown = [&](auto body) {
    for (std::size_t block = 0; block < rows.size(); ++block)
      for (int step = 0; step < operators_.steps; ++step)
        for (LocalIndex i = 0; i < rows[block].n_owned(); ++i)
          if (const double number = numbers_[block].step(step)[i]; number >= 0)
            body(values[static_cast<GlobalIndex>(number) - unknowns_->first_owned()], block,
                 rows[block].offset(step) + i);
  };
  for_each_unknown(
      [&](double& value, std::size_t block, std::size_t k) { value = rows[block][k]; });
  values = factors_->solve(std::move(values));
  for_each_unknown([&](double value, std::size_t block, std::size_t k) { x[block][k] = value; });
  return x;
}

}  // namespace spoc
