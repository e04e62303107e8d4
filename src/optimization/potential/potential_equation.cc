#include "spoc/optimization/potential/potential_equation.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Of the largest potential. The multigrid cycle is built for a potential of at least this, so that
/// its matrix stays definite.
constexpr double least_shift_share = 1e-3;

}  // namespace

PotentialEquation::PotentialEquation(const DiscreteProblem& problem, const CellMasses& masses,
                                     Multigrid multigrid, double reduction)
    : problem_(problem),
      op_(problem.operators()),
      masses_(masses),
      reduction_(reduction),
      cycle_(make_factor_solver(*problem.level, multigrid)),
      probe_(op_.zeros()) {}

Vector PotentialEquation::at_nodes(const Vector& u) const {
  const Vector lumped = masses_.times(u, Vector(op_.layout(), 1, 1));
  return make_vector(lumped,
                     [&](std::size_t k, std::size_t) { return lumped[k] / op_.weights[k]; });
}

Vector PotentialEquation::product(const Vector& u, const Vector& x) const {
  Vector rows = masses_.times(u, x);
  rows.add(1, op_.state_product(x));
  op_.clear_dirichlet(rows);
  return rows;
}

// The cycle has the lumped potential, kept positive.
void PotentialEquation::update_multigrid(const Vector& u) {
  Vector shift = at_nodes(u);
  for_each_entry(shift, [&, least = std::max(least_shift_share * max_magnitude(u), 1e-8)](
                            std::size_t k, std::size_t) {
    shift[k] = op_.weights[k] * std::max(shift[k], least);
  });
  cycle_->update(std::move(shift));
  ++multigrid_updates_;
  fresh_rate_ = 0;
  is_stale_ = false;
}

// GMRES runs on the left-preconditioned system, whose residual is close to the error.
bool PotentialEquation::try_solve(const Vector& u, Vector rhs, Vector& x) {
  if (is_stale_) update_multigrid(u);
  rhs.add(-1, product(u, x));
  op_.clear_dirichlet(rhs);
  Vector first = cycle_->solve(rhs);
  ++solves_;
  ++iterations_;
  const double error = std::sqrt(dot(first, first));
  const double reduction = std::max(reduction_, ratio(1e-11 * std::sqrt(dot(x, x)), error));
  if (reduction >= 1 || error == 0) {
    x.add(1, first);
    return true;
  }
  const KrylovResult krylov =
      gmres([&](const BlockVector& v) { return blocks(cycle_->solve(product(u, v[0]))); }, {},
            blocks(std::move(first)), {reduction, 200});
  iterations_ += krylov.iterations;
  Watchdog::check("solve", solves_);
  // On a fine mesh, rounding keeps the true residual of a large correction above a tiny reduction.
  constexpr double rounding_limit = 1e-7;
  const bool is_solved = krylov.reduction <= std::max(10 * reduction, rounding_limit);
  if (is_solved) x.add(1, krylov.solution[0]);

  const double digits = -std::log10(reduction);
  const bool was_fresh = fresh_rate_ == 0;
  if (was_fresh) fresh_rate_ = std::max(krylov.iterations / std::max(digits, 3.0), 0.1);
  is_stale_ = !is_solved || krylov.iterations > fresh_rate_ * digits + 2;
  return is_solved;
}

void PotentialEquation::solve(const Vector& u, Vector rhs, Vector& x) {
  if (!try_solve(u, rhs, x) && !try_solve(u, std::move(rhs), x))
    throw RunError(
        "GMRES failed on the equation with the potential, which may be close to singular; raise "
        "Control/Lower bound");
}

// The operator is positive definite exactly if a positive source has a positive solution. A
// stretched cell may spoil that sign a little.
void PotentialEquation::check_ellipticity(const Vector& u) {
  const double least = value_range(u)[0];
  if (least > 0) return;
  const bool is_solved = try_solve(u, op_.weights, probe_) || try_solve(u, op_.weights, probe_);
  if (!is_solved || value_range(probe_)[0] < -0.1 * max_magnitude(probe_))
    throw LostEllipticity(
        fmt::format("the equation lost ellipticity, with a potential as low as {:.3g}; set "
                    "Control/Lower bound above 0, or start nearer to the solution",
                    least));
}

void PotentialEquation::solve_state(const Vector& u, Vector& y) {
  check_ellipticity(u);
  solve(u, problem_.load, y);
}

Vector PotentialEquation::derivative(const Vector& u, const Vector& y, const Vector& h) {
  Vector change = op_.zeros();
  solve(u, masses_.times(h, y), change);
  change.scale(-1);
  return change;
}

Vector PotentialEquation::adjoint(const Vector& u, const Vector& y, const Vector& p, Vector& z) {
  solve(u, make_vector(p, [&](std::size_t k, std::size_t) { return -op_.weights[k] * p[k]; }), z);
  return masses_.mean_products(y, z);
}

}  // namespace spoc
