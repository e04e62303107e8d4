#include "spoc/optimization/control/newton/newton_patch.h"

#include "spoc/base/error.h"
#include "spoc/base/timer.h"

namespace spoc {

void NewtonPatch::update(const NewtonMatrix& matrix, const Coupling& lumped,
                         const BlockVector& row_scales) {
  const ScopedTimer timer("stiff patches");
  try {
    if (region_.follow(lumped)) {
      factors_.reset();
      if (!region_.may_have_factors()) return;
      factors_.emplace(operators_, matrix, region_.mask(), region_.mask_with_rim());
      if (!region_.affords(factors_->system())) factors_.reset();
    }
    if (factors_) factors_->factorise(matrix, row_scales);
  } catch (const RunError&) {
    factors_.reset();
  }
}

BlockVector NewtonPatch::around(const std::function<BlockVector(const BlockVector&)>& cycle,
                                const BlockVector& rows) const {
  if (!factors_) return cycle(rows);
  BlockVector residual = rows;
  factors_->system().eliminate(residual);
  // The second solve replaces the patch's entries, so those of the first need not be added.
  BlockVector x = cycle(residual);
  factors_->system().solve({&rows.front(), &rows[1], &rows[2]}, x);
  return x;
}

}  // namespace spoc
