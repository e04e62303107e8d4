#include "spoc/optimization/control/newton/newton_system.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/algebra/operators/mass_solver.h"
#include "spoc/base/timer.h"

namespace spoc {

namespace {

/// The inner products along the time lines
Vector line_products(const Vector& a, const Vector& b) {
  Vector products(a.shared_layout(), 1);
  for_each_entry(a, [&](std::size_t k, std::size_t i) { products[i] += a[k] * b[k]; });
  return products;
}

}  // namespace

BlockVector NewtonMatrix::times(const Operators& op, const BlockVector& x) const {
  const Vector& dy = x[0];
  const Vector& dp = x[1];
  const Vector& du = x[2];
  const ControlSpace& controls = *op.controls;
  const DeferredRows drive = op.actuation->rows(du);
  const DeferredRows pull = op.actuation->transposed_rows(dp);
  const DeferredRows observed = op.state_hessian_rows(dy);
  const Actuation* const mixed = op.mixed_hessian.get();
  const DeferredRows mixed_rows = mixed != nullptr ? mixed->rows(du) : DeferredRows();
  const DeferredRows mixed_pull = mixed != nullptr ? mixed->transposed_rows(dy) : DeferredRows();
  BlockVector result =
      blocks(op.uninitialized(), op.uninitialized(), Vector::uninitialized_like(du));

  const auto state_and_adjoint_rows = [&](const RowBlock& block, int step) {
    const auto rows = [&](auto& v) { return v.step(step) + block.first; };
    BlockValues sums{};
    if (delta > 0) add_diagonal_rows(op.weights, block, step, -delta, dp, sums);
    op.add_state_rows(block, step, 1, dy, sums);
    drive.add(block, step, -1, sums);
    op.clear_dirichlet(block, sums.data());
    std::copy_n(sums.begin(), block.size, rows(result[0]));

    sums.fill(0);
    if (!state_diagonal.empty())
      simd_for(block.size, [&sums, w = rows(op.weights), y = rows(dy), d = rows(state_diagonal)](
                               std::size_t i) { sums[i] = w[i] * d[i] * y[i]; });
    observed.add(block, step, 1, sums);
    if (mixed != nullptr) mixed_rows.add(block, step, 1, sums);
    op.add_adjoint_rows(block, step, 1, dp, sums);
    op.clear_dirichlet(block, sums.data());
    std::copy_n(sums.begin(), block.size, rows(result[1]));
  };
  // H = mass_weight (M - W) + 1 / lumped_inverse
  const auto control_rows = [&](const RowBlock& block, int step) {
    const auto rows = [&](auto& v) { return v.step(step) + block.first; };
    BlockValues sums{};
    if (mass_weight > 0)
      controls.mass->add_wanted_rows(block, rows(lumped_inverse), mass_weight, du.step(step), sums);
    pull.add(block, step, -1, sums);
    if (mixed != nullptr) mixed_pull.add(block, step, 1, sums);
    simd_for(block.size,
             [&sums, out = rows(result[2]), u = rows(du), inverse = rows(lumped_inverse),
              w = rows(controls.weights), weight = mass_weight](std::size_t i) {
               const double row = sums[i] + (1 / inverse[i] - weight * w[i]) * u[i];
               out[i] = inverse[i] > 0 ? row : 0;
             });
  };

  // On shared nodes, one pass over memory does all three rows.
  const bool shares_nodes = &controls.pattern() == op.pattern.get();
  op.pattern->for_each_block({&dy, &dp, shares_nodes ? &du : nullptr}, [&](const RowBlock& block) {
    for (int step = 0; step < op.steps; ++step) {
      state_and_adjoint_rows(block, step);
      if (shares_nodes) control_rows(block, step);
    }
  });
  if (!shares_nodes)
    controls.pattern().for_each_block({&du}, [&](const RowBlock& block) {
      for (int step = 0; step < op.steps; ++step) control_rows(block, step);
    });
  if (line_directions.empty()) return result;
  const Vector along = line_products(line_directions, du);
  for_each_entry(
      du, [&](std::size_t k, std::size_t i) { result[2][k] -= line_directions[k] * along[i]; });
  return result;
}

void NewtonSolver::set_matrix(NewtonMatrix matrix) {
  const ScopedTimer timer("preconditioner set-up");
  matrix_ = std::move(matrix);
  prepare();
}

Coupling NewtonSolver::lumped_coupling() const {
  const Operators& op = operators_;
  const NewtonMatrix& m = matrix_;
  Coupling coupling;
  coupling.control = op.actuation->lumped_square(m.lumped_inverse);
  if (m.delta > 0)
    for_each_entry(coupling.control, [&](std::size_t k, std::size_t i) {
      coupling.control[k] += m.delta * op.weights[i];
    });
  coupling.observation = op.lumped_state_hessian();
  if (m.state_diagonal.empty()) return coupling;
  coupling.observation = std::move(coupling.observation).with_steps(op.steps);
  coupling.stiff = make_vector(m.state_diagonal, [&](std::size_t k, std::size_t i) {
    return op.weights[i] * m.state_diagonal[k];
  });
  coupling.observation.add(1, coupling.stiff);
  return coupling;
}

Vector NewtonSolver::solve_control(const Vector& rhs) const {
  // In time on an irregular mesh, more steps would cost more than the cycle.
  const double accuracy = is_irregular_ && operators_.steps > 1 ? 0.25 : 0.06;
  Vector du = MassSolver(*operators_.controls->mass, operators_.controls->weights,
                         operators_.controls->lumping_factor, matrix_.mass_weight,
                         matrix_.least_diagonal, matrix_.lumped_inverse, accuracy)
                  .solve(rhs);
  const Vector& q = matrix_.line_directions;
  if (q.empty()) return du;
  // Sherman and Morrison's formula, with the lumped H
  const Vector response =
      make_vector(q, [&](std::size_t k, std::size_t) { return matrix_.lumped_inverse[k] * q[k]; });
  const Vector along = line_products(q, du);
  const Vector own = line_products(q, response);
  for_each_entry(du, [&](std::size_t k, std::size_t i) {
    du[k] += response[k] * along[i] / std::max(1 - own[i], 1e-12);
  });
  return du;
}

KrylovResult NewtonSolver::solve(BlockVector rhs, double reduction) {
  const ScopedTimer timer("Krylov iterations");
  // In time, memory is scarce: cycles start short, and stay long once they had to grow.
  constexpr int longest_cycle = 80;

  constexpr double small_problem = 3e5;
  const bool is_small =
      static_cast<double>(operators_.layout()->n_global()) * operators_.steps <= small_problem;
  if (first_cycle_ == 0) first_cycle_ = operators_.steps == 1 || is_small ? longest_cycle : 5;
  KrylovControl control;
  control.reduction = reduction;
  control.max_iterations = most_iterations;
  control.first_cycle = first_cycle_;
  control.longest_cycle = longest_cycle;
  // A direction is only a proposal: the line search and the monitor see the true residuals.
  control.checks_residual = false;
  KrylovResult result = iterate(std::move(rhs), control);
  if (result.iterations > 3 * first_cycle_)
    first_cycle_ = std::min(2 * first_cycle_, longest_cycle);
  if (std::isnan(result.reduction))
    throw RunError(fmt::format(
        "{} for the Newton system broke down after {} iterations, with a residual that is not a "
        "number; the data may be too large for double precision, or try the other Solver/Multigrid",
        name_, result.iterations));
  return result;
}

KrylovResult solve_natural_map_step(const Operators& op, NewtonSolver& solver, Vector state_rhs,
                                    Vector adjoint_rhs, const Vector& change, double reduction) {
  const Vector& inverse = solver.matrix().lumped_inverse;
  const Vector known = make_vector(
      change, [&](std::size_t k, std::size_t) { return inverse[k] > 0 ? 0 : change[k]; });
  state_rhs.add(1, op.actuation_product(known));
  Vector control_rhs = *op.controls->mass * known;
  for_each_entry(change, [&, weight = solver.matrix().mass_weight](std::size_t k, std::size_t) {
    control_rhs[k] = inverse[k] > 0 ? change[k] / inverse[k] - weight * control_rhs[k] : 0;
  });
  KrylovResult result = solver.solve(
      blocks(std::move(state_rhs), std::move(adjoint_rhs), std::move(control_rhs)), reduction);
  result.solution[2].add(1, known);
  return result;
}

void advance(Iterate& x, double step, const BlockVector& direction) {
  x.state.add(step, direction[0]);
  x.adjoint.add(step, direction[1]);
  x.control.add(step, direction[2]);
}

}  // namespace spoc
