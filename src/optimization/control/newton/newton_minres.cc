#include <cmath>

#include "spoc/algebra/operators/mass_solver.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {
namespace {

/// With the adjoint row first the system is symmetric. The preconditioner is diag(O, S, H), where
/// O = M_o + W D_y, and the Schur complement A O^-1 A^T + C is matched by
///     S = (A + E) O^-1 (A + E)^T,    E = sqrt(C O).
/// Where nothing is observed, O takes a small share of W to stay definite.
class MinresSolver : public NewtonSolver {
 public:
  MinresSolver(const Level& level, Multigrid multigrid)
      : NewtonSolver(level.operators, "MINRES"), factors_(make_factor_solver(level, multigrid)) {}

 private:
  void prepare() override {
    const Operators& op = operators();
    Coupling coupling = lumped_coupling();
    observation_ = std::move(coupling.observation).with_steps(op.steps);
    for_each_entry(observation_, [&](std::size_t k, std::size_t i) {
      observation_[k] = std::max(observation_[k], 0.01 * op.tracking_density * op.weights[i]);
    });
    observation_inverse_ =
        make_vector(observation_, [&](std::size_t k, std::size_t) { return 1 / observation_[k]; });
    op.clear_dirichlet(observation_inverse_);
    factors_->update(make_vector(observation_, [&](std::size_t k, std::size_t) {
      return std::sqrt(coupling.control[k] * observation_[k]);
    }));
  }

  BlockVector precondition(const BlockVector& rows) const {
    const Operators& op = operators();
    Vector inner = factors_->solve(rows[1]);
    for_each_entry(inner, [&](std::size_t k, std::size_t) { inner[k] *= observation_[k]; });
    // Chebyshev steps need M_o to be the whole mass matrix; otherwise its diagonal serves.
    const bool is_whole_mass = op.observation->hessian_matrix() == op.mass.get() &&
                               op.controls->mass == op.mass && op.added_hessian.empty();
    const MassSolver state_block(*op.mass, op.weights, op.controls->lumping_factor,
                                 is_whole_mass ? 1 : 0, 0, observation_inverse_, 0.1);
    return blocks(state_block.solve(rows[0]), factors_->solve_transposed(inner),
                  solve_control(rows[2]));
  }

  KrylovResult iterate(BlockVector rhs, KrylovControl control) override {
    const auto adjoint_row_first = [](BlockVector rows) {
      std::swap(rows[0], rows[1]);
      return rows;
    };
    // The preconditioner's norm makes little of a rough residual in the state row, which the outer
    // methods do see.
    control.reduction *= std::max(control.reduction, 1e-3);
    return minres(
        [&](const BlockVector& x) { return adjoint_row_first(matrix().times(operators(), x)); },
        [&](const BlockVector& rows) { return precondition(rows); },
        adjoint_row_first(std::move(rhs)), control);
  }

  std::unique_ptr<FactorSolver> factors_;
  /// The lumped O and its inverse in the free nodes.
  Vector observation_;
  Vector observation_inverse_;
};

}  // namespace

std::unique_ptr<NewtonSolver> make_minres_solver(const Level& level, Multigrid multigrid) {
  return std::make_unique<MinresSolver>(level, multigrid);
}

}  // namespace spoc
