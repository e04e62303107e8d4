#pragma once

#include <optional>

#include "spoc/algebra/factors/patch_system.h"
#include "spoc/algebra/multigrid/coupled_system.h"
#include "spoc/optimization/potential/fitting.h"

namespace spoc {

/// A Newton step's linear laws for the potential on each cell, and the multiplier at each node:
///     du = control_change - control_gain d(gradient),      dp = fit_change + fit_gain dy.
struct PotentialLaws {
  Vector control_gain;
  Vector control_change;
  Vector fit_gain;
  Vector fit_change;
};

/// With these laws and M(u) = sum_K u_K M_K, a Newton step solves
///     (A + M(u)) dy + M(du) y = 0,      (A + M(u)) dz + M(du) z + W dp = 0,
/// where d(gradient) is the cell mean of y dz + z dy. A Gauss-Newton step leaves out the terms with
/// z. All members are collective.
class PotentialNewtonSystem {
 public:
  struct Step {
    Vector du;
    Vector dy;
    Vector dz;
  };

  PotentialNewtonSystem(const DiscreteProblem& problem, const CellMasses& masses,
                        const PotentialEquation& equation, Multigrid multigrid);

  /// Takes the gains. The point must stay as it is until the last solve.
  void set_matrix(const PotentialPoint& x, const PotentialLaws& laws, bool is_gauss_newton);
  /// Takes the changes, and solves until the rows are within `accuracy` of their natural sizes.
  Step solve(const PotentialLaws& laws, double accuracy);
  /// Whether the terms with z take most of the curvature along a step away
  bool loses_curvature(const Step& step) const;
  int iterations() const { return iterations_; }

 private:
  /// du for no control_change
  Vector control_response(const BlockVector& d) const;
  /// The two rows for a change of the potential alone
  BlockVector rows_of(const Vector& du) const;
  BlockVector times(const BlockVector& d) const;
  /// Each row over its natural size, or the reverse
  BlockVector scaled(BlockVector rows, bool undo) const;
  void update_cycle();
  void assemble();
  bool factorise();

  const Operators& op_;
  const CellMasses& masses_;
  const PotentialEquation& equation_;
  std::unique_ptr<CoupledPreconditioner> cycle_;
  /// For good, once the cycle has been too slow
  std::optional<PatchSystem> factors_;
  bool may_factorise_ = true;
  const PotentialPoint* x_ = nullptr;
  /// z, or 0 for Gauss-Newton
  Vector z_;
  Vector control_gain_;
  Vector fit_gain_;
  std::array<double, 2> row_sizes_{};
  int iterations_ = 0;
};

}  // namespace spoc
