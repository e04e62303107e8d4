#pragma once

#include <memory>

#include "spoc/algebra/multigrid/coupled_system.h"
#include "spoc/algebra/multigrid/factor_solver.h"

namespace spoc {

/// Algorithm 4 of Chen's thesis, for a coupling that varies from node to node. With
/// theta = sqrt(C / O) and E = theta O:
///     g = (A + E)^-1 (r + theta s),    p = (A^T + E)^-1 (s - O g),    y = g + theta p.
/// Without control coupling it is block substitution.
class TwoFactorPreconditioner : public CoupledPreconditioner {
 public:
  TwoFactorPreconditioner(const Level& level, Multigrid multigrid);

  void update(Coupling coupling) override;
  BlockVector apply(const Vector& state_rhs, const Vector& adjoint_rhs) const override;

 private:
  const Operators& operators_;
  std::unique_ptr<FactorSolver> factors_;
  Vector theta_;
  Vector control_;
  Vector observation_;
  /// Whether theta differs between free nodes.
  bool is_uneven_ = false;
};

/// The coupled cycle, or the two factors with ML.
std::unique_ptr<CoupledPreconditioner> make_coupled_preconditioner(const Level& level,
                                                                   Multigrid multigrid);

}  // namespace spoc
