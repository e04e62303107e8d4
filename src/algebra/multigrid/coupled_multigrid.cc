#include "spoc/algebra/multigrid/coupled_multigrid.h"

#include <utility>

namespace spoc {
namespace {

/// Levels up to this many free nodes are solved directly; in time, that costs a factorisation
/// per step.
GlobalIndex direct_solve_limit(const Operators& operators) {
  return operators.steps == 1 ? 64 : 32;
}

}  // namespace

CoupledMultigrid::CoupledMultigrid(const Level& level) : level_(level), patch_(level.operators) {
  const Operators& operators = level.operators;
  is_contraction_ = !operators.has_two_stages;
  if (level.coarser == nullptr || operators.n_free_nodes() <= direct_solve_limit(operators)) {
    smoother_ = (operators.n_free_nodes() <= largest_dense_level ? make_dense_solver
                                                                 : make_sparse_solver)(operators);
    return;
  }
  coarser_ = std::make_unique<CoupledMultigrid>(*level.coarser);
  // Aggregates interpolate too roughly for Jacobi's sweeps, which only pay along mesh lines.
  const bool use_jacobi = suits_jacobi(operators) &&
                          !(level.coarser->is_aggregated && operators.pattern->is_irregular());
  is_contraction_ =
      is_contraction_ && use_jacobi && coarser_->is_contraction() && !level.coarser->is_aggregated;
  if (use_jacobi)
    smoother_ = make_line_jacobi_smoother(operators);
  else if (operators.steps == 1)
    smoother_ = make_ilu_smoother(operators);
  else
    smoother_ = make_line_gauss_seidel_smoother(operators);
}

bool CoupledMultigrid::enlarge_coarsest_level(double most_operations) {
  constexpr double most_analysed_entries = 2e6;
  const Operators& operators = level_.operators;
  if (coarser_ == nullptr) return false;
  const bool is_cheap = has_cheap_factors(operators);
  if (is_cheap ||
      (direct_operations_ < most_operations && count_entries(operators) <= most_analysed_entries)) {
    std::unique_ptr<Smoother> solver = make_sparse_solver(operators);
    direct_operations_ = solver->operations();
    if (is_cheap || direct_operations_ <= most_operations) {
      former_coarser_ = std::move(coarser_);
      former_smoother_ = std::exchange(smoother_, std::move(solver));
      return true;
    }
  }
  return coarser_->enlarge_coarsest_level(most_operations);
}

void CoupledMultigrid::undo_enlargement() {
  if (coarser_ != nullptr) return coarser_->undo_enlargement();
  coarser_ = std::move(former_coarser_);
  smoother_ = std::move(former_smoother_);
}

void CoupledMultigrid::update(Coupling coupling) {
  coupling_ = std::move(coupling);
  coupling_.shift = level_.operators.with_added_reaction(std::move(coupling_.shift));
  smoother_->update(coupling_);
  if (coarser_ == nullptr || coupling_.has_outer_patch)
    patch_.clear();
  else
    patch_.update(coupling_);
  if (coarser_ == nullptr) return;
  if (level_.coarser->is_aggregated &&
      coarser_->smoother_->update_from_finer(coupling_, *level_.from_coarser))
    return;
  coarser_->update(coarsened(coupling_));
}

Coupling CoupledMultigrid::coarsened(const Coupling& coupling) const {
  const auto restricted = [&](const Vector& diagonal) {
    return diagonal.empty() ? Vector() : level_.from_coarser->restricted(diagonal);
  };
  return {restricted(coupling.control), restricted(coupling.observation),
          restricted(coupling.shift), restricted(coupling.stiff)};
}

double CoupledMultigrid::stiff_size(const Coupling& coupling) const {
  if (coarser_ == nullptr) return 0;
  StiffRegion region(level_.operators);
  region.follow(coupling);
  return region.size() + coarser_->stiff_size(coarsened(coupling));
}

BlockVector CoupledMultigrid::apply(const Vector& state_rhs, const Vector& adjoint_rhs) const {
  BlockVector x;
  cycle(state_rhs, adjoint_rhs, x);
  return x;
}

void CoupledMultigrid::cycle(const Vector& state_rhs, const Vector& adjoint_rhs,
                             BlockVector& x) const {
  const CoupledSystem system{level_.operators, coupling_, state_rhs, adjoint_rhs};
  if (coarser_ == nullptr) return smoother_->smooth(system, x);
  {
    const Transfer& transfer = *level_.from_coarser;
    const BlockVector coarse_rhs = transfer.restricted(smoother_->smooth_for_residual(system, x));
    BlockVector correction = coarser_->apply(coarse_rhs[0], coarse_rhs[1]);
    if (level_.coarser->is_aggregated && coarser_->coarser_ != nullptr)
      coarser_->cycle(coarse_rhs[0], coarse_rhs[1], correction);
    transfer.add_prolonged(correction, x);
  }
  patch_.solve(system, x);
  smoother_->smooth(system, x);
}

}  // namespace spoc
