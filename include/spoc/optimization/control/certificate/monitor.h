#pragma once

#include "spoc/optimization/control/certificate/optimality.h"
#include "spoc/optimization/control/certificate/stopping_rule.h"

namespace spoc {

/// Decides whether an iterate is optimal, for every method. It solves the state and adjoint
/// equations for the control that a method offers, and measures optimality from those.
class Monitor {
 public:
  Monitor(const DiscreteProblem& problem, Multigrid multigrid, double gain, StoppingRule rule,
          const Observer& observer);

  /// The residual to aim for. It falls below the rule's while the gap is too large.
  double tolerance() const { return wanted_residual_; }
  /// The residual of the last outer iteration; 1 before the first.
  double residual() const { return last_residual_; }
  int cycles() const { return pde_.iterations(); }

  /// With state and adjoint as they are.
  Assessment assess(Iterate x);
  /// With state and adjoint solved roughly: good to a tenth of their errors.
  Assessment estimate(Iterate x);
  /// With state and adjoint solved far beyond the tolerance, and what is left taken into account.
  Assessment certify(Assessment estimate);
  /// The Krylov reduction for a Newton step that starts at this residual.
  double forcing_term(double residual) const;

  void count_linear_solve(int krylov_iterations);
  void count_warm_start_solve(int krylov_iterations);
  /// Ends an outer iteration; returns true if the method must return.
  bool end_iteration(Assessment estimate, double penalty);
  /// Certifies the best point that the method has offered.
  SolverResult result();

 private:
  /// The state and objective for the admissible control that is nearest 0.
  struct Uncontrolled {
    Vector state;
    double objective = 0;
  };

  const Uncontrolled& uncontrolled();
  /// Whether the gap is small beside what the control achieves.
  bool has_small_gap(Assessment& certified);
  bool solves_have_failed(const Assessment& certified) const;
  void set_result(Assessment assessment);

  const DiscreteProblem& problem_;
  Multigrid multigrid_;
  PdeSolver pde_;
  double gain_;
  StoppingRule rule_;
  const Observer& observer_;
  double wanted_residual_;
  std::optional<Uncontrolled> uncontrolled_;
  SolverResult result_;
  bool has_figures_ = false;
  double last_residual_ = 1;
  Progress progress_;
};

}  // namespace spoc
