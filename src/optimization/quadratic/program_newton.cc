#include "spoc/optimization/quadratic/program_newton.h"

#include <cmath>

#include "spoc/algebra/linear/direct_solver.h"
#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

/// What MINRES aims at, and what still gives a good Newton step; failing that, factors take over.
constexpr double wanted_reduction = 1e-3;
constexpr double usable_reduction = 1e-2;

}  // namespace

BlockVector ProgramNewtonSolver::solve(const Vector& diagonal, const Vector& is_active,
                                       double penalty, const BlockVector& rhs, bool may_iterate) {
  ++counts.newton;
  std::optional<Vector> dx =
      may_iterate && !needs_factors_ ? iterate(diagonal, is_active, penalty, rhs) : std::nullopt;
  needs_factors_ = !dx;
  n_factorisations += needs_factors_ ? 1 : 0;
  if (!dx) return factorise(diagonal, is_active, penalty, rhs);
  Vector dy = program_.g * *dx;
  for_each_entry(dy, [&](std::size_t k, std::size_t) {
    dy[k] = is_active[k] * penalty * (dy[k] - rhs[1][k]);
  });
  return blocks(std::move(*dx), std::move(dy));
}

std::optional<Vector> ProgramNewtonSolver::iterate(const Vector& diagonal, const Vector& is_active,
                                                   double penalty, const BlockVector& rhs) {
  const ScopedTimer timer("Krylov iterations");
  const Vector weights =
      make_vector(is_active, [&](std::size_t k, std::size_t) { return penalty * is_active[k]; });
  const auto matrix = [&](const BlockVector& x) {
    Vector result = program_.g.normal_product(weights, x[0]);
    const Vector qx = program_.q * x[0];
    for_each_entry(result, [&](std::size_t k, std::size_t) {
      result[k] = std::isinf(diagonal[k]) ? 0 : result[k] + qx[k] + diagonal[k] * x[0][k];
    });
    return blocks(std::move(result));
  };
  const Vector column_norms = program_.g_transposed.row_norms(is_active);
  const Vector q_sums = program_.q.absolute_row_sums();
  const Vector inverse = make_vector(diagonal, [&](std::size_t k, std::size_t) {
    return 1 / (diagonal[k] + q_sums[k] + penalty * square(column_norms[k]));
  });
  const auto jacobi = [&](const BlockVector& r) {
    return blocks(
        make_vector(r[0], [&](std::size_t k, std::size_t) { return r[0][k] * inverse[k]; }));
  };
  Vector reduced = program_.g.transposed_times(
      make_vector(weights, [&](std::size_t k, std::size_t) { return weights[k] * rhs[1][k]; }));
  reduced.add(1, rhs[0]);
  // The larger the system, the more iterations a factorisation is worth.
  const GlobalIndex size = program_.variables->n_global() + program_.rows->n_global();
  const auto limit = static_cast<int>(std::min<GlobalIndex>(30 + size / 20, 3000));
  KrylovResult result =
      minres(matrix, jacobi, blocks(std::move(reduced)), {wanted_reduction, limit});
  counts.krylov += result.iterations;
  return result.reduction <= usable_reduction ? std::optional(std::move(result.solution[0]))
                                              : std::nullopt;
}

// Each rank's variables are numbered before its rows.
BlockVector ProgramNewtonSolver::factorise(const Vector& diagonal, const Vector& is_active,
                                           double penalty, const BlockVector& rhs) const {
  const ScopedTimer timer("factorisations");
  const Communicator& comm = diagonal.comm();
  const LocalIndex n = program_.variables->n_owned();
  const LocalIndex m = program_.rows->n_owned();
  const auto variable_starts = comm.offsets(n);
  const auto row_starts = comm.offsets(m);
  const auto of_variable = [&](GlobalIndex j) {
    return j + row_starts[owner_of(j, variable_starts)];
  };
  const auto of_row = [&](GlobalIndex j) {
    return j + variable_starts[owner_of(j, row_starts) + 1];
  };
  const GlobalIndex first = variable_starts[comm.rank()] + row_starts[comm.rank()];

  const Vector is_free = make_vector(
      diagonal, [&](std::size_t k, std::size_t) { return std::isinf(diagonal[k]) ? 0.0 : 1.0; });
  Entries entries;
  std::vector<double> right(n + m);
  for (LocalIndex k = 0; k < n; ++k) {
    entries.push_back({first + k, first + k, is_free[k] > 0 ? diagonal[k] : 1});
    right[k] = is_free[k] * rhs[0][k];
  }
  for (LocalIndex k = 0; k < m; ++k) {
    entries.push_back({first + n + k, first + n + k, -1 / penalty});
    right[n + k] = is_active[k] * rhs[1][k];
  }
  const auto add_block = [&](const GeneralMatrix& block, const Vector& kept_rows, GlobalIndex start,
                             const Vector& kept_columns, auto place) {
    block.for_each(kept_columns, [&](LocalIndex i, GlobalIndex j, double value, double is_kept) {
      if (kept_rows[i] * is_kept > 0) entries.push_back({start + i, place(j), value});
    });
  };
  add_block(program_.q, is_free, first, is_free, of_variable);
  add_block(program_.g_transposed, is_free, first, is_active, of_row);
  add_block(program_.g, is_active, first + n, is_free, of_variable);

  const std::vector<double> solution = solve_sparse(comm, entries, std::move(right));
  return blocks(
      make_vector(diagonal, [&](std::size_t k, std::size_t) { return solution[k]; }),
      make_vector(is_active, [&](std::size_t k, std::size_t) { return solution[n + k]; }));
}

}  // namespace spoc
