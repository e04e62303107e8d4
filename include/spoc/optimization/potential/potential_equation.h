#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/optimization/potential/cell_masses.h"

namespace spoc {

class LostEllipticity : public RunError {
 public:
  using RunError::RunError;
};

/// The map S from a potential u, constant on each cell, to the y with (A + sum_K u_K M_K) y = load.
/// Each solve starts from the vector that it is given. All members are collective.
class PotentialEquation {
 public:
  /// A solve reduces its start's error by `reduction`, or to 1e-11 of the solution.
  PotentialEquation(const DiscreteProblem& problem, const CellMasses& masses, Multigrid multigrid,
                    double reduction);

  /// y = S(u); y must have its Dirichlet values. Throws LostEllipticity unless the matrix is
  /// positive definite.
  void solve_state(const Vector& u, Vector& y);
  /// S'(u) h, for y = S(u).
  Vector derivative(const Vector& u, const Vector& y, const Vector& h);
  /// S'(u)^* p, the cell means of y z, with the weights W for states and the volumes for
  /// potentials.
  Vector adjoint(const Vector& u, const Vector& y, const Vector& p, Vector& z);

  /// (A + sum_K u_K M_K) x in the free rows
  Vector product(const Vector& u, const Vector& x) const;
  /// The volume-weighted mean of the cells around each node.
  Vector at_nodes(const Vector& u) const;

  int solves() const { return solves_; }
  int iterations() const { return iterations_; }
  int multigrid_updates() const { return multigrid_updates_; }

 private:
  /// Returns false if the iteration fails.
  bool try_solve(const Vector& u, Vector rhs, Vector& x);
  void solve(const Vector& u, Vector rhs, Vector& x);
  void update_multigrid(const Vector& u);
  void check_ellipticity(const Vector& u);

  const DiscreteProblem& problem_;
  const Operators& op_;
  const CellMasses& masses_;
  double reduction_;
  std::unique_ptr<FactorSolver> cycle_;
  /// The solution for the source 1.
  Vector probe_;
  bool is_stale_ = true;
  /// Iterations per digit of the first solve after an update.
  double fresh_rate_ = 0;
  int solves_ = 0;
  int iterations_ = 0;
  int multigrid_updates_ = 0;
};

}  // namespace spoc
