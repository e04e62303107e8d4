#include "spoc/linalg/coupled_system.h"

namespace spoc::linalg {

void CoupledSystem::block_residual(const RowBlock& block, int step, const BlockVector& x,
                                   BlockValues& state_rows, BlockValues& adjoint_rows) const {
  const auto rows = [&](const Vector& v) { return v.step(step) + block.first; };
  double* const r = state_rows.data();
  double* const s = adjoint_rows.data();
  const double* const f = rows(state_rhs);
  const double* const g = rows(adjoint_rhs);
  if (x.empty()) {
    std::copy_n(f, block.size, r);
    std::copy_n(g, block.size, s);
  } else {
    const double* const y = rows(x[0]);
    const double* const p = rows(x[1]);
    simd_for(block.size,
             [=, c = rows(coupling.control), o = rows(coupling.observation)](std::size_t i) {
               r[i] = f[i] + c[i] * p[i];
               s[i] = g[i] - o[i] * y[i];
             });
    if (!coupling.shift.empty())
      simd_for(block.size, [=, e = rows(coupling.shift)](std::size_t i) {
        r[i] -= e[i] * y[i];
        s[i] -= e[i] * p[i];
      });
    operators.add_state_rows(block, step, -1, x[0], state_rows);
    operators.add_adjoint_rows(block, step, -1, x[1], adjoint_rows);
  }
  operators.clear_dirichlet(block, r);
  operators.clear_dirichlet(block, s);
}

BlockVector CoupledSystem::residual(const BlockVector& x) const {
  BlockVector result = operators.uninitialized(2);
  BlockValues state_rows{};
  BlockValues adjoint_rows{};
  for_each_block(x, [&](const RowBlock& block) {
    for (int step = 0; step < operators.steps; ++step) {
      block_residual(block, step, x, state_rows, adjoint_rows);
      std::copy_n(state_rows.begin(), block.size, result[0].step(step) + block.first);
      std::copy_n(adjoint_rows.begin(), block.size, result[1].step(step) + block.first);
    }
  });
  return result;
}

}  // namespace spoc::linalg
