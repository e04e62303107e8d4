#include "spoc/algebra/multigrid/two_factor_preconditioner.h"

#include <cmath>

#include "spoc/algebra/multigrid/coupled_multigrid.h"

namespace spoc {

TwoFactorPreconditioner::TwoFactorPreconditioner(const Level& level, Multigrid multigrid)
    : operators_(level.operators), factors_(make_factor_solver(level, multigrid)) {}

void TwoFactorPreconditioner::update(Coupling coupling) {
  control_ = std::move(coupling.control).with_steps(operators_.steps);
  observation_ = std::move(coupling.observation).with_steps(operators_.steps);
  theta_ = make_vector(control_, [&](std::size_t k, std::size_t) {
    return observation_[k] > 0 ? std::sqrt(control_[k] / observation_[k]) : 0;
  });
  operators_.clear_dirichlet(theta_);
  factors_->update(
      make_vector(theta_, [&](std::size_t k, std::size_t) { return theta_[k] * observation_[k]; }));

  // The variance of theta over the free nodes
  const auto [sum, squares, coupled] = sums_over_entries(
      theta_, [&](std::size_t k, std::size_t) { return theta_[k]; },
      [&](std::size_t k, std::size_t) { return theta_[k] * theta_[k]; },
      [&](std::size_t k, std::size_t) { return theta_[k] > 0 ? 0 : control_[k]; });
  const double count = static_cast<double>(operators_.n_free_nodes()) * operators_.steps;
  is_uneven_ = count * squares > (1 + 1e-9) * sum * sum || coupled > 0;
}

BlockVector TwoFactorPreconditioner::apply(const Vector& state_rhs,
                                           const Vector& adjoint_rhs) const {
  const auto free_rows = [&](auto value) {
    Vector rows = make_vector(state_rhs, value);
    operators_.clear_dirichlet(rows);
    return rows;
  };
  BlockVector x(2);
  Vector& y = x[0];
  Vector& p = x[1];
  y = factors_->solve(free_rows(
      [&](std::size_t k, std::size_t) { return state_rhs[k] + theta_[k] * adjoint_rhs[k]; }));
  p = factors_->solve_transposed(free_rows(
      [&](std::size_t k, std::size_t) { return adjoint_rhs[k] - observation_[k] * y[k]; }));
  for_each_entry(y, [&](std::size_t k, std::size_t) { y[k] += theta_[k] * p[k]; });
  // Where theta jumps, y does too, and A y is far from r. One more solve removes the jumps.
  if (is_uneven_)
    y = factors_->solve(free_rows([&](std::size_t k, std::size_t) {
      return state_rhs[k] + control_[k] * p[k] + theta_[k] * observation_[k] * y[k];
    }));
  return x;
}

std::unique_ptr<CoupledPreconditioner> make_coupled_preconditioner(const Level& level,
                                                                   Multigrid multigrid) {
  if (multigrid == Multigrid::geometric) return std::make_unique<CoupledMultigrid>(level);
  return std::make_unique<TwoFactorPreconditioner>(level, multigrid);
}

}  // namespace spoc
