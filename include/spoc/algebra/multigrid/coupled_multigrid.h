#pragma once

#include <memory>

#include "spoc/algebra/multigrid/level.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/algebra/multigrid/stiff_patch.h"

namespace spoc {

/// One V-cycle on state and adjoint together, coarsening in space only. The diagonal blocks of a
/// coarse level are the restrictions of the fine ones. Aggregated levels, which are much smaller
/// and interpolate less well, are visited twice.
class CoupledMultigrid : public CoupledPreconditioner {
 public:
  explicit CoupledMultigrid(const Level& level);

  void update(Coupling coupling) override;
  BlockVector apply(const Vector& state_rhs, const Vector& adjoint_rhs) const override;
  bool is_contraction() const override { return is_contraction_; }
  double stiff_size(const Coupling& coupling) const override;
  bool enlarge_coarsest_level(double most_operations) override;
  void undo_enlargement() override;

 private:
  Coupling coarsened(const Coupling& coupling) const;
  /// Improves x, which is zero if empty.
  void cycle(const Vector& state_rhs, const Vector& adjoint_rhs, BlockVector& x) const;

  const Level& level_;
  Coupling coupling_;
  std::unique_ptr<Smoother> smoother_;
  StiffPatch patch_;
  std::unique_ptr<CoupledMultigrid> coarser_;
  /// What this level had before it became the coarsest
  std::unique_ptr<Smoother> former_smoother_;
  std::unique_ptr<CoupledMultigrid> former_coarser_;
  bool is_contraction_ = true;
  /// Of this level's factors, once they have been analysed
  double direct_operations_ = 0;
};

}  // namespace spoc
