#include "spoc/optimization/potential/potential_newton_system.h"

#include <cmath>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/algebra/multigrid/two_factor_preconditioner.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {

PotentialNewtonSystem::PotentialNewtonSystem(const DiscreteProblem& problem,
                                             const CellMasses& masses,
                                             const PotentialEquation& equation, Multigrid multigrid)
    : op_(problem.operators()),
      masses_(masses),
      equation_(equation),
      cycle_(make_coupled_preconditioner(*problem.level, multigrid)) {}

void PotentialNewtonSystem::set_matrix(const PotentialPoint& x, const PotentialLaws& laws,
                                       bool is_gauss_newton) {
  const ScopedTimer timer("preconditioner set-up");
  x_ = &x;
  z_ = is_gauss_newton ? op_.zeros() : x.z;
  control_gain_ = laws.control_gain;
  fit_gain_ = laws.fit_gain;
  // The rows have the sizes of u y and u z, and at a solution u = -y z.
  const double volume = std::sqrt(total_of(op_.weights));
  const auto mean = [&](const Vector& v, const Vector& weights) {
    const double size = weighted_norm(v, weights) / volume;
    return size > 0 ? size : 1;
  };
  const double u = mean(x.u, masses_.volumes);
  const double y = mean(x.y, op_.weights);
  row_sizes_ = {volume * u * y, volume * u * u / y};
  if (!factors_ || !factorise()) update_cycle();
}

void PotentialNewtonSystem::update_cycle() {
  const Vector& w = op_.weights;
  const Vector gains = equation_.at_nodes(control_gain_);
  const Vector u = equation_.at_nodes(x_->u);
  const Vector& y = x_->y;
  const double least = 1e-3 * max_magnitude(u);
  cycle_->update(
      {make_vector(w, [&](std::size_t k, std::size_t) { return w[k] * gains[k] * square(y[k]); }),
       make_vector(w, [&](std::size_t k, std::size_t) { return w[k] * fit_gain_[k]; }),
       make_vector(w, [&](std::size_t k, std::size_t) { return w[k] * std::max(u[k], least); })});
}

// du is eliminated cell by cell, which leaves the pattern of A in each of the four blocks.
void PotentialNewtonSystem::assemble() {
  const MatrixPair& a = op_.at(0).implicit;
  const Vector all(op_.layout(), 1, 1);
  for (std::size_t field = 0; field < 2; ++field)
    for_each_masked_entry(field == 0 ? *a.plain : *a.transposed, all.step(0),
                          [&](LocalIndex i, LocalIndex j, double value) {
                            factors_->add({field, 0, i}, {field, 0, j}, value);
                          });
  for (LocalIndex i = 0; i < all.n_owned(); ++i)
    factors_->add({1, 0, i}, {0, 0, i}, op_.weights[i] * fit_gain_[i]);
  x_->y.update_ghosts();
  z_.update_ghosts();
  const std::size_t n = masses_.n_corners;
  for (LocalIndex cell = 0; cell < masses_.volumes.n_owned(); ++cell) {
    const LocalIndex* const nodes = &masses_.nodes[cell * n];
    const double* const mass = &masses_.entries[masses_.starts[cell]];
    // M_K y and M_K z
    std::array<std::array<double, 8>, 2> products{};
    for (std::size_t k = 0; k < n * n; ++k) {
      products[0][k / n] += mass[k] * x_->y[nodes[k % n]];
      products[1][k / n] += mass[k] * z_[nodes[k % n]];
    }
    const double gain = control_gain_[cell] / masses_.volumes[cell];
    for (std::size_t row = 0; row < 2; ++row)
      for (std::size_t column = 0; column < 2; ++column)
        for (std::size_t k = 0; k < n * n; ++k)
          factors_->add({row, 0, nodes[k / n]}, {column, 0, nodes[k % n]},
                        (row == column ? x_->u[cell] * mass[k] : 0) -
                            gain * products[row][k / n] * products[1 - column][k % n]);
  }
}

/// Returns false, for good, if the factors do not fit in memory or fail.
bool PotentialNewtonSystem::factorise() {
  constexpr double memory_share = 0.5;
  const ScopedTimer timer("factorisation");
  try {
    if (!factors_) {
      const Vector is_free = op_.free_node_mask();
      factors_.emplace(blocks(is_free, is_free), blocks(is_free, is_free));
      assemble();
      factors_->analyse();
      may_factorise_ = std::isfinite(factors_->operations(memory_share));
    }
    if (may_factorise_) {
      assemble();
      factors_->factorise();
    }
  } catch (const RunError&) {
    may_factorise_ = false;
  }
  if (!may_factorise_) factors_.reset();
  return may_factorise_;
}

Vector PotentialNewtonSystem::control_response(const BlockVector& d) const {
  Vector du = masses_.mean_products(x_->y, d[1]);
  du.add(1, masses_.mean_products(z_, d[0]));
  for_each_entry(du, [&](std::size_t k, std::size_t) { du[k] *= -control_gain_[k]; });
  return du;
}

BlockVector PotentialNewtonSystem::rows_of(const Vector& du) const {
  return blocks(masses_.times(du, x_->y), masses_.times(du, z_));
}

BlockVector PotentialNewtonSystem::times(const BlockVector& d) const {
  BlockVector rows = rows_of(control_response(d));
  for (std::size_t field = 0; field < 2; ++field)
    rows[field].add(1, equation_.product(x_->u, d[field]));
  for_each_entry(rows[1], [&](std::size_t k, std::size_t) {
    rows[1][k] += op_.weights[k] * fit_gain_[k] * d[0][k];
  });
  return rows;
}

BlockVector PotentialNewtonSystem::scaled(BlockVector rows, bool undo) const {
  for (std::size_t field = 0; field < 2; ++field) {
    for_each_entry(rows[field], [&](std::size_t k, std::size_t) {
      const double size = row_sizes_[field] * std::sqrt(op_.weights[k]);
      rows[field][k] *= undo ? size : 1 / size;
    });
    op_.clear_dirichlet(rows[field]);
  }
  return rows;
}

PotentialNewtonSystem::Step PotentialNewtonSystem::solve(const PotentialLaws& laws,
                                                         double accuracy) {
  // A cycle that needs more is slower than factors.
  constexpr int most_cycles = 40;
  constexpr int most_refinements = 8;
  constexpr int most_iterations = 400;
  const ScopedTimer timer("Krylov iterations");
  BlockVector rhs = rows_of(laws.control_change);
  for_each_entry(rhs[1], [&](std::size_t k, std::size_t) {
    rhs[1][k] += op_.weights[k] * laws.fit_change[k];
  });
  for (Vector& rows : rhs) rows.scale(-1);
  rhs = scaled(std::move(rhs), false);

  const auto precondition = [&](const BlockVector& rows) {
    const BlockVector plain = scaled(rows, true);
    if (!factors_) return cycle_->apply(plain[0], plain[1]);
    BlockVector d = blocks(op_.zeros(), op_.zeros());
    factors_->solve({&plain.front(), &plain[1]}, d);
    return d;
  };
  KrylovControl control;
  control.reduction = clamp(ratio(accuracy, norm(rhs)), 1e-12, 1e-3);
  const auto run = [&] {
    control.max_iterations = factors_         ? most_refinements
                             : may_factorise_ ? most_cycles
                                              : most_iterations;
    KrylovResult result = gmres([&](const BlockVector& d) { return scaled(times(d), false); },
                                precondition, rhs, control);
    iterations_ += result.iterations;
    Watchdog::check("Krylov iteration", iterations_);
    return result;
  };
  KrylovResult result = run();
  if (!(result.reduction <= 10 * control.reduction) && !factors_ && may_factorise_) {
    factorise();
    result = run();
  }
  if (std::isnan(result.reduction))
    throw RunError(
        "GMRES for the Newton system broke down, with a residual that is not a number; try "
        "Solver/Method = primal-dual");
  Vector du = control_response(result.solution);
  du.add(1, laws.control_change);
  return {std::move(du), std::move(result.solution[0]), std::move(result.solution[1])};
}

bool PotentialNewtonSystem::loses_curvature(const Step& step) const {
  const Vector& du = step.du;
  const Vector mixed = masses_.mean_products(z_, step.dy);
  const auto [own, second] = sums_over_entries(
      du,
      [&](std::size_t k, std::size_t) {
        return control_gain_[k] > 0 ? masses_.volumes[k] * square(du[k]) / control_gain_[k] : 0;
      },
      [&](std::size_t k, std::size_t) { return 2 * masses_.volumes[k] * du[k] * mixed[k]; });
  const double fit = sum_over_entries(step.dy, [&](std::size_t k, std::size_t) {
    return op_.weights[k] * fit_gain_[k] * square(step.dy[k]);
  });
  return second < -0.9 * (own + fit);
}

}  // namespace spoc
