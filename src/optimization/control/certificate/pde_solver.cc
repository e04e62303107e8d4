#include "spoc/optimization/control/certificate/pde_solver.h"

#include <cmath>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// An adjoint whose terms cancel is only known to this share of its first correction.
constexpr double known_share_of_adjoint = 1e-6;
/// Rounding limits what one round of GMRES can gain.
constexpr double best_reduction = 1e-11;
constexpr int most_rounds = 6;
constexpr int most_iterations = 1000;
constexpr double tiny = 1e-300;

}  // namespace

PdeSolver::PdeSolver(const DiscreteProblem& problem, Multigrid multigrid)
    : problem_(problem), preconditioner_(make_coupled_preconditioner(*problem.level, multigrid)) {
  const Operators& op = problem.operators();
  preconditioner_->update({Vector(op.layout(), 1), op.lumped_state_hessian(), Vector()});
}

PdeSolver::Pair PdeSolver::norms(const BlockVector& fields) const {
  const Vector& weights = problem_.operators().weights;
  return {weighted_norm(fields[0], weights), weighted_norm(fields[1], weights)};
}

BlockVector PdeSolver::cycle(const Vector& state_rhs, const Vector& adjoint_rhs) {
  ++iterations_;
  return preconditioner_->apply(state_rhs, adjoint_rhs);
}

// GMRES runs on the left-preconditioned system, whose residual is close to the error on any mesh.
BlockVector PdeSolver::improved(BlockVector first, const Pair& units, double reduction) {
  const Operators& op = problem_.operators();
  const auto scaled = [&](BlockVector v) {
    for (int field = 0; field < 2; ++field)
      for_each_entry(v[field],
                     [&, &out = v[field], factor = 1 / units[field]](std::size_t k, std::size_t i) {
                       out[k] *= factor * std::sqrt(op.weights[i]);
                     });
    return v;
  };
  const auto unscaled = [&](const BlockVector& v) {
    BlockVector result;
    for (int field = 0; field < 2; ++field)
      result.push_back(make_vector(
          v[field], [&, &in = v[field], factor = units[field]](std::size_t k, std::size_t i) {
            return factor * in[k] / std::sqrt(op.weights[i]);
          }));
    return result;
  };
  const auto matrix = [&](const BlockVector& v) {
    BlockVector x = unscaled(v);
    const DeferredRows observed = op.state_hessian_rows(x[0]);
    x[1] = op.collect_rows({observed.input, &x[1]},
                           [&](const RowBlock& block, int step, BlockValues& sums) {
                             observed.add(block, step, 1, sums);
                             op.add_adjoint_rows(block, step, 1, x[1], sums);
                           });
    x[0] = op.state_product(x[0]);
    return scaled(cycle(x[0], x[1]));
  };
  KrylovControl control;
  control.reduction = reduction;
  control.max_iterations = most_iterations;
  control.first_cycle = op.steps > 1 ? 10 : 100;
  control.longest_cycle = 100;
  control.checks_residual = false;
  const KrylovResult result = gmres(matrix, {}, scaled(std::move(first)), control);
  if (std::isnan(result.reduction))
    throw RunError(
        "GMRES for the state and adjoint equations broke down, with a residual that is not a "
        "number; the state equation may be singular, or the data too large");
  return unscaled(result.solution);
}

BlockVector PdeSolver::rough_correction(const Vector& state_rhs, const Vector& adjoint_rhs,
                                        double reduction) {
  BlockVector first = cycle(state_rhs, adjoint_rhs);
  if (reduction >= 0.1 && preconditioner_->is_contraction()) return first;
  const Pair sizes = norms(first);
  if (sizes[0] + sizes[1] == 0) return first;
  const bool has_both = sizes[0] > 0 && sizes[1] > 0;
  const Pair units = has_both ? sizes : Pair{sizes[0] + sizes[1], sizes[0] + sizes[1]};
  return improved(std::move(first), units, has_both ? reduction / std::sqrt(2.0) : reduction);
}

void PdeSolver::reduce_error(Iterate& x, double reduction) {
  const BlockVector change =
      rough_correction(problem_.state_residual(x), problem_.adjoint_residual(x), reduction);
  x.state.add(1, change[0]);
  x.adjoint.add(1, change[1]);
}

// For the error e with A e = r, any p has |p^T r| <= |A^T p|_(W^-1) |e|_W. A nearly singular mode
// dominates the adjoint, so this finds an error in it that the cycle does not see.
double PdeSolver::least_state_error(const Vector& adjoint, const Vector& state_residual) const {
  const Operators& op = problem_.operators();
  const Vector rows = op.adjoint_product(adjoint);
  const auto [along, length] = sums_over_entries(
      rows, [&](std::size_t k, std::size_t) { return adjoint[k] * state_residual[k]; },
      [&](std::size_t k, std::size_t i) { return square(rows[k]) / op.weights[i]; });
  return length > 0 ? std::abs(along) / std::sqrt(length) : 0;
}

SolveError PdeSolver::solve(Iterate& x, const Accuracy& accuracy) {
  const Vector& weights = problem_.operators().weights;
  double least_adjoint_size = 0;
  Pair before{HUGE_VAL, HUGE_VAL};
  for (int round = 0;; ++round) {
    const Vector state_rows = problem_.state_residual(x);
    BlockVector first = cycle(state_rows, problem_.adjoint_residual(x));
    const Pair seen = norms(first);
    if (round == 0 && seen[0] > 0) least_adjoint_size = known_share_of_adjoint * seen[1];
    const Pair sizes{weighted_norm(x.state, weights),
                     std::max(weighted_norm(x.adjoint, weights), least_adjoint_size)};
    const Pair allowed{
        std::max({accuracy.state, accuracy.relative * std::max(sizes[0], seen[0]), tiny}),
        std::max({accuracy.adjoint, accuracy.relative * std::max(sizes[1], seen[1]), tiny})};
    const double seen_excess = std::hypot(seen[0] / allowed[0], seen[1] / allowed[1]);
    const bool has_stalled =
        !(seen_excess < 0.5 * std::hypot(before[0] / allowed[0], before[1] / allowed[1])) ||
        round == most_rounds || Watchdog::has_interrupted();
    if ((amplification_ * seen_excess <= 1 || has_stalled) && seen[0] > 0)
      amplification_ = std::max(amplification_, least_state_error(x.adjoint, state_rows) / seen[0]);

    const double excess = amplification_ * seen_excess;
    if (excess <= 1 || has_stalled) {
      SolveError error;
      error.state = amplification_ * seen[0];
      error.adjoint = amplification_ * seen[1];
      error.adjoint_entries = std::move(first[1]);
      error.adjoint_entries.scale(amplification_);
      error.weighted_residual = dot(x.adjoint, state_rows);
      error.weighted_residual_error = std::abs(dot(error.adjoint_entries, state_rows));
      error.is_accurate = excess <= 1;
      error.relative = std::max(ratio(error.state, sizes[0]), ratio(error.adjoint, sizes[1]));
      return error;
    }

    const Pair units{std::max(allowed[0], best_reduction * seen[0]),
                     std::max(allowed[1], best_reduction * seen[1])};
    const double excess_in_units =
        amplification_ * std::hypot(seen[0] / units[0], seen[1] / units[1]);
    const BlockVector change =
        improved(std::move(first), units, clamp(0.8 / excess_in_units, best_reduction, 0.3));
    const int probed = seen[0] > 0 ? 0 : 1;
    amplification_ =
        std::max(amplification_, weighted_norm(change[probed], weights) / seen[probed]);
    x.state.add(1, change[0]);
    x.adjoint.add(1, change[1]);
    before = seen;
  }
}

// Power iteration on S* S, from a constant control.
double PdeSolver::estimate_gain() {
  constexpr int n_iterations = 4;
  constexpr double reduction = 0.01;
  const Operators& op = problem_.operators();
  const Box& bounds = problem_.bounds();
  const Vector zero = op.zeros();
  Vector u = make_vector(
      bounds.lower, [&](std::size_t k, std::size_t) { return bounds.is_fixed(k) ? 0.0 : 1.0; });
  double gain_squared = 0;
  for (int iteration = 0; iteration < n_iterations; ++iteration) {
    const double length = op.controls->norm(u);
    if (length == 0) return 0;
    u.scale(1 / length);
    BlockVector response = rough_correction(op.actuation_product(u), zero, reduction);
    if (!op.observation->has_tracking_term()) {
      response[0].scale(op.tracking_density);
      response = rough_correction(zero, *op.mass * response[0], reduction);
    }
    u = op.control_adjoint(response[1]);
    for_each_entry(u, [&](std::size_t k, std::size_t) { u[k] *= bounds.is_fixed(k) ? 0.0 : 1.0; });
    gain_squared = op.controls->norm(u);
  }
  return std::sqrt(gain_squared);
}

}  // namespace spoc
