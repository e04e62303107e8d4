#pragma once

#include <optional>

#include "spoc/algebra/factors/patch_system.h"
#include "spoc/algebra/multigrid/coupled_system.h"

namespace spoc {

/// The nodes and steps near which bounds or kinks hold the state more firmly than the mesh can
/// smooth. Coarser levels hold too wide a region there, so a cycle needs exact solves on it. All
/// members are collective.
class StiffRegion {
 public:
  explicit StiffRegion(const Operators& operators) : operators_(operators) {}

  /// Returns true if the region has changed. It stays while it fits, and with it an analysis.
  bool follow(const Coupling& coupling);
  /// Its nodes times steps
  double size() const { return size_; }
  /// False if it is empty, or so large that the analysis alone would take too much memory.
  bool may_have_factors() const;
  /// 1 in the region and 0 elsewhere, and the same with its neighbours
  const Vector& mask() const { return mask_; }
  Vector mask_with_rim() const;
  /// Whether factors that take so many operations are worth their price
  bool affords(const PatchSystem& analysed) const;

 private:
  Vector stiff_entries(const Coupling& coupling) const;
  /// With one more layer of neighbours in space and time, and without Dirichlet nodes
  Vector widened(const Vector& mask) const;

  const Operators& operators_;
  Vector mask_;
  double size_ = 0;
};

/// Exact solves of a level's coupled system on its stiff region
class StiffPatch {
 public:
  explicit StiffPatch(const Operators& operators) : operators_(operators), region_(operators) {}

  void update(const Coupling& coupling);
  void clear();
  /// Solves for the region's entries of x, with all others fixed.
  void solve(const CoupledSystem& system, BlockVector& x) const;

 private:
  void assemble(const Coupling& coupling);

  const Operators& operators_;
  StiffRegion region_;
  std::optional<PatchSystem> system_;
};

}  // namespace spoc
