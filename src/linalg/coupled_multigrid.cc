#include "spoc/linalg/coupled_multigrid.h"

namespace spoc::linalg {
namespace {

/// Levels up to this many free nodes are solved directly; in time, that costs a factorisation
/// per step.
GlobalIndex direct_solve_limit(const Operators& operators) {
  return operators.steps == 1 ? 64 : 32;
}

}  // namespace

CoupledMultigrid::CoupledMultigrid(const Level& level) : level_(level) {
  const Operators& operators = level.operators;
  if (level.coarser == nullptr || operators.n_free_nodes() <= direct_solve_limit(operators)) {
    smoother_ = make_dense_solver(operators);
    return;
  }
  coarser_ = std::make_unique<CoupledMultigrid>(*level.coarser);
  const bool use_jacobi = suits_jacobi(operators);
  is_contraction_ = use_jacobi && coarser_->is_contraction();
  if (use_jacobi)
    smoother_ = make_line_jacobi_smoother(operators);
  else if (operators.steps == 1)
    smoother_ = make_ilu_smoother(operators);
  else
    smoother_ = make_line_gauss_seidel_smoother(operators);
}

void CoupledMultigrid::update(Coupling coupling) {
  coupling_ = std::move(coupling);
  smoother_->update(coupling_);
  if (coarser_ == nullptr) return;
  const auto coarsened = [&](const Vector& diagonal) {
    return diagonal.empty() ? Vector() : level_.from_coarser->restricted(diagonal);
  };
  coarser_->update(
      {coarsened(coupling_.control), coarsened(coupling_.observation), coarsened(coupling_.shift)});
}

BlockVector CoupledMultigrid::apply(const Vector& state_rhs, const Vector& adjoint_rhs) const {
  const CoupledSystem system{level_.operators, coupling_, state_rhs, adjoint_rhs};
  BlockVector x;
  smoother_->smooth(system, x);
  if (coarser_ == nullptr) return x;

  const Transfer& transfer = *level_.from_coarser;
  BlockVector coarse = system.residual(x);
  for (Vector& field : coarse) field = transfer.restricted(field);
  coarse = coarser_->apply(coarse[0], coarse[1]);
  for (int field = 0; field < 2; ++field) transfer.add_prolonged(coarse[field], x[field]);
  coarse.clear();

  smoother_->smooth(system, x);
  return x;
}

}  // namespace spoc::linalg
