#pragma once

#include <functional>
#include <optional>

#include "spoc/algebra/multigrid/stiff_patch.h"
#include "spoc/optimization/control/newton/newton_factors.h"

namespace spoc {

/// Exact solves of the Newton system on its stiff region. Where state and control are both held,
/// the lumped system of a cycle is too far from it. All members are collective.
class NewtonPatch {
 public:
  explicit NewtonPatch(const Operators& operators) : operators_(operators), region_(operators) {}

  /// The rows of the system are those of `matrix` times `row_scales`.
  void update(const NewtonMatrix& matrix, const Coupling& lumped, const BlockVector& row_scales);
  /// False if nothing is stiff, or the factors are too dear or have failed.
  bool has_factors() const { return factors_.has_value(); }
  /// An exact solve, `cycle` for the residual, and another exact solve
  BlockVector around(const std::function<BlockVector(const BlockVector&)>& cycle,
                     const BlockVector& rows) const;

 private:
  const Operators& operators_;
  StiffRegion region_;
  std::optional<NewtonFactors> factors_;
};

}  // namespace spoc
