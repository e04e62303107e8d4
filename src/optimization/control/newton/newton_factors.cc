#include "spoc/optimization/control/newton/newton_factors.h"

#include "spoc/base/timer.h"
#include "spoc/optimization/control/newton/newton_policy.h"

namespace spoc {
namespace {

enum Block : std::uint8_t { state, adjoint, control };
using Unknown = PatchSystem::Unknown;

BlockVector unknowns_in(const Operators& op, Vector mask) {
  // A control that does not reach the state's equation is fixed, as outside its region.
  const Vector reach = op.controls->mass->row_sums();
  Vector controls =
      make_vector(mask, [&](std::size_t k, std::size_t i) { return reach[i] > 0 ? mask[k] : 0; });
  op.clear_dirichlet(mask);
  return blocks(mask, mask, std::move(controls));
}

}  // namespace

NewtonFactors::NewtonFactors(const Operators& operators, const NewtonMatrix& matrix,
                             const Vector& patch, Vector with_rim)
    : operators_(operators),
      system_(unknowns_in(operators, patch), unknowns_in(operators, with_rim)),
      with_rim_(std::move(with_rim)) {
  const ScopedTimer timer("analysis");
  assemble(matrix);
  system_.analyse();
}

void NewtonFactors::assemble(const NewtonMatrix& matrix) {
  const Operators& op = operators_;
  const Layout& nodes = *op.layout();
  const Vector& inverse = matrix.lumped_inverse;
  inverse.update_ghosts();
  const Vector observed =
      op.observation->hessian_matrix() != nullptr ? Vector() : op.observation->lumped_hessian();
  for (int j = 0; j < op.steps; ++j) {
    const double* const rows = with_rim_.step(j);
    const auto add_with_transpose = [&](const SparseMatrix& block, int earlier, double factor) {
      for_each_masked_entry(block, rows, [&](LocalIndex i, LocalIndex other, double value) {
        system_.add({state, j, i}, {state, earlier, other}, factor * value);
        system_.add({adjoint, earlier, other}, {adjoint, j, i}, factor * value);
      });
    };
    add_with_transpose(*op.at(j).implicit.plain, j, 1);
    op.for_each_memory(j, [&](int earlier, double weight, const SparseMatrix& capacity) {
      add_with_transpose(capacity, earlier, weight);
    });
    const auto moves = [&](LocalIndex i) { return inverse.step(j)[i] > 0 ? 1.0 : 0.0; };
    const auto add_coupling = [&](const Actuation& block, Block row, Block column, double sign) {
      block.for_each_entry_of(j, [&](LocalIndex i, GlobalIndex global, double value) {
        if (rows[i] == 0) return;
        const LocalIndex other = nodes.local_index(global);
        system_.add({row, j, i}, {control, j, other}, sign * value * moves(other));
        system_.add({control, j, other}, {column, j, i}, sign * value * moves(other));
      });
    };
    add_coupling(*op.actuation, state, adjoint, -1);
    if (op.mixed_hessian != nullptr) add_coupling(*op.mixed_hessian, adjoint, state, 1);
    for_each_masked_entry(*op.controls->mass, rows, [&](LocalIndex i, LocalIndex other, double m) {
      system_.add({control, j, i}, {control, j, other},
                  matrix.mass_weight * m * moves(i) * moves(other));
    });
    if (observed.empty())
      for_each_masked_entry(*op.observation->hessian_matrix(), rows,
                            [&](LocalIndex i, LocalIndex other, double value) {
                              system_.add({adjoint, j, i}, {state, j, other}, value);
                            });
    for (LocalIndex i = 0; i < nodes.n_owned(); ++i) {
      if (rows[i] == 0) continue;
      const auto at = [&](const Vector& diagonal) {
        return diagonal.empty() ? 0 : diagonal.step(j)[i];
      };
      const Unknown y{state, j, i};
      const Unknown p{adjoint, j, i};
      const Unknown u{control, j, i};
      system_.add(y, y, at(op.added_reaction));
      system_.add(p, p, at(op.added_reaction));
      system_.add(y, p, -matrix.delta * op.weights[i]);
      system_.add(p, y,
                  at(observed) + at(op.added_hessian) + op.weights[i] * at(matrix.state_diagonal));
      // Outside I, a control's row and column are those of the identity.
      system_.add(
          u, u, moves(i) > 0 ? 1 / at(inverse) - matrix.mass_weight * op.controls->weights[i] : 1);
    }
  }
}

void NewtonFactors::factorise(const NewtonMatrix& matrix, const BlockVector& row_scales) {
  assemble(matrix);
  system_.factorise(row_scales);
}

double NewtonFactors::price() const {
  return NewtonPolicy::price_of_assembly +
         system_.operations(NewtonPolicy::memory_share_of_factors) /
             (NewtonPolicy::operations_per_entry * system_.n_entries());
}

}  // namespace spoc
