#include "spoc/algebra/forward/equation_solver.h"

#include <cmath>

#include "spoc/algebra/forward/periodic_cycle.h"
#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/error.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Rounding limits what one round of GMRES can gain, and a round that gains little is not worth
/// its start.
constexpr double best_reduction = 1e-11;
constexpr double worst_reduction = 0.3;
/// A round aims a little below the goal, so that the next one only confirms it.
constexpr double aim = 0.8;
constexpr int most_rounds = 6;
constexpr double tiny = 1e-300;

KrylovControl gmres_control(const Operators& operators, double reduction) {
  KrylovControl control;
  control.reduction = reduction;
  control.max_iterations = 1000;
  control.longest_cycle = 100;
  // In time each vector of the basis has all steps, so the first cycle is short.
  control.first_cycle = operators.steps > 1 ? 10 : control.longest_cycle;
  control.checks_residual = false;
  return control;
}

double length_in(const std::vector<double>& sizes, const std::vector<double>& units) {
  double length = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k) length = std::hypot(length, sizes[k] / units[k]);
  return length;
}

}  // namespace

EquationSolver::EquationSolver(const Level& level, Multigrid multigrid)
    : operators_(&level.operators),
      preconditioner_(
          (operators_->is_periodic ? make_periodic_cycle : make_factor_solver)(level, multigrid)) {
  preconditioner_->update(Vector());
}

Vector EquationSolver::product(bool is_transposed, const Vector& x) const {
  return is_transposed ? operators_->adjoint_product(x) : operators_->state_product(x);
}

BlockVector EquationSolver::cycle(const Systems& systems, BlockVector rows) {
  ++cycles_;
  if (systems.size() == 2) return preconditioner_->solve_both(rows[0], rows[1]);
  return blocks(systems[0]->is_transposed ? preconditioner_->solve_transposed(rows[0])
                                          : preconditioner_->solve(rows[0]));
}

// GMRES runs on the left-preconditioned system, whose residual is close to the error on any mesh.
BlockVector EquationSolver::improved(const Systems& systems, BlockVector first,
                                     const std::vector<double>& units, double reduction) {
  const Vector roots = make_vector(operators_->weights, [&](std::size_t i, std::size_t) {
    return std::sqrt(operators_->weights[i]);
  });
  const auto scaled = [&](BlockVector v) {
    for (std::size_t b = 0; b < v.size(); ++b)
      for_each_entry(v[b], [&, &out = v[b], factor = 1 / units[b]](std::size_t k, std::size_t i) {
        out[k] *= factor * roots[i];
      });
    return v;
  };
  const auto unscaled = [&](const BlockVector& v) {
    BlockVector result;
    for (std::size_t b = 0; b < v.size(); ++b)
      result.push_back(
          make_vector(v[b], [&, &in = v[b], factor = units[b]](std::size_t k, std::size_t i) {
            return factor * in[k] / roots[i];
          }));
    return result;
  };
  const auto matrix = [&](const BlockVector& v) {
    BlockVector x = unscaled(v);
    for (std::size_t b = 0; b < x.size(); ++b) x[b] = product(systems[b]->is_transposed, x[b]);
    return scaled(cycle(systems, std::move(x)));
  };
  const KrylovResult result =
      gmres(matrix, {}, scaled(std::move(first)), gmres_control(*operators_, reduction));
  if (std::isnan(result.reduction))
    throw RunError(
        "GMRES for the state equation broke down, with a residual that is not a number; the "
        "equation may be singular, or the data too large");
  return unscaled(result.solution);
}

// For the error e with A e = r, any p has |p^T r| <= |A^T p|_(W^-1) |e|_W. A nearly singular mode
// dominates the solution, so p = x finds an error in it that the cycle does not see.
double EquationSolver::least_error(const System& system, const Vector& residual) const {
  Vector p = system.x;
  operators_->clear_dirichlet(p);
  const Vector rows = product(!system.is_transposed, p);
  const auto [along, length] = sums_over_entries(
      rows, [&](std::size_t k, std::size_t) { return p[k] * residual[k]; },
      [&](std::size_t k, std::size_t i) { return rows[k] * rows[k] / operators_->weights[i]; });
  return length > 0 ? std::abs(along) / std::sqrt(length) : 0;
}

void EquationSolver::solve_all(const Systems& systems, double accuracy) {
  const std::size_t n = systems.size();
  const auto norm_of = [&](const Vector& v) { return weighted_norm(v, operators_->weights); };
  std::vector<double> before(n, HUGE_VAL);
  for (int round = 0;; ++round) {
    BlockVector residuals;
    for (const System* system : systems)
      residuals.push_back(difference(system->rhs, product(system->is_transposed, system->x)));
    BlockVector first = cycle(systems, residuals);
    std::vector<double> seen(n);
    std::vector<double> sizes(n);
    std::vector<double> allowed(n);
    for (std::size_t b = 0; b < n; ++b) {
      seen[b] = norm_of(first[b]);
      sizes[b] = norm_of(systems[b]->x);
      allowed[b] = std::max(accuracy * std::max(sizes[b], seen[b]), tiny);
    }
    const double excess = length_in(seen, allowed);
    const bool has_stalled = !(excess < length_in(before, allowed) / 2) || round == most_rounds ||
                             Watchdog::has_interrupted();
    if ((amplification_ * excess <= 1 || has_stalled) && seen[0] > 0)
      amplification_ = std::max(amplification_, least_error(*systems[0], residuals[0]) / seen[0]);
    if (amplification_ * excess <= 1 || has_stalled) {
      for (std::size_t b = 0; b < n; ++b)
        systems[b]->error = seen[b] == 0 ? 0 : amplification_ * seen[b] / std::max(sizes[b], tiny);
      return;
    }
    residuals.clear();

    std::vector<double> units(n);
    for (std::size_t b = 0; b < n; ++b) units[b] = std::max(allowed[b], best_reduction * seen[b]);
    const double reduction = aim / (amplification_ * length_in(seen, units));
    const BlockVector change = improved(systems, std::move(first), units,
                                        std::clamp(reduction, best_reduction, worst_reduction));
    const std::size_t probed = seen[0] > 0 ? 0 : n - 1;
    amplification_ = std::max(amplification_, norm_of(change[probed]) / seen[probed]);
    for (std::size_t b = 0; b < n; ++b) systems[b]->x.add(1, change[b]);
    before = seen;
  }
}

}  // namespace spoc
