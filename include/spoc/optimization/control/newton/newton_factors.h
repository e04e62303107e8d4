#pragma once

#include "spoc/algebra/factors/patch_system.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {

/// The Newton matrix, assembled and factorised on a patch or everywhere: for systems on which the
/// multigrid cycle stalls. Its pattern is the same for all sets I, so one analysis serves. All
/// members are collective.
class NewtonFactors {
 public:
  /// Assembles and analyses the matrix. The control must live on the nodes of the state. The masks
  /// are those of a PatchSystem, for all three fields.
  NewtonFactors(const Operators& operators, const NewtonMatrix& matrix, const Vector& patch,
                Vector with_rim);

  /// About how many Krylov iterations a factorisation everywhere costs; infinite if it would not
  /// fit in memory.
  double price() const;
  /// With each row times its entry of `row_scales`
  void factorise(const NewtonMatrix& matrix, const BlockVector& row_scales);
  /// For the rows (r_s, r_a, r_u) and the unknowns (dy, dp, du)
  const PatchSystem& system() const { return system_; }

 private:
  void assemble(const NewtonMatrix& matrix);

  const Operators& operators_;
  PatchSystem system_;
  Vector with_rim_;
};

}  // namespace spoc
