#include "spoc/algebra/multigrid/coupled_system.h"

namespace spoc {

BlockVector CoupledSystem::residual(const BlockVector& x) const {
  BlockVector result = operators.uninitialized(2);
  for_each_block(x, [&](const RowBlock& block) {
    for (int step = 0; step < operators.steps; ++step)
      for_each_residual(
          block, step, x,
          [state = result[0].step(step) + block.first,
           adjoint = result[1].step(step) + block.first](std::size_t i, double r, double s) {
            state[i] = r;
            adjoint[i] = s;
          });
  });
  for (Vector& field : result) operators.clear_dirichlet(field);
  return result;
}

}  // namespace spoc
