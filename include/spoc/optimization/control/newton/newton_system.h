#pragma once

#include <cstdint>
#include <memory>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/algebra/multigrid/coupled_system.h"
#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// The linear system that every method meets, for a set I of nodes whose control may change:
///     state row      A dy - B du - delta W dp    = r_s
///     adjoint row    (M_o + W D_y) dy + A^T dp   = r_a
///     control row    H du - B^T dp               = r_u  on I,    du = 0 elsewhere,
/// where H = mass_weight M + W D_u - Q. The operators' mixed Hessian X adds X du to the second row,
/// and X^T dy to the third; the cycles leave that out.
struct NewtonMatrix {
  double mass_weight = 0;
  /// 1 / (W (mass_weight + D_u)) on I, 0 elsewhere.
  Vector lumped_inverse;
  /// A lower bound on D_u; mass_weight + least_diagonal must be positive.
  double least_diagonal = 0;
  /// D_y; empty for zero.
  Vector state_diagonal = {};
  double delta = 0;
  /// Q is q q^T along each node's time line, for the entries q of this vector; empty for zero.
  Vector line_directions = {};

  /// The rows for x = (dy, dp, du), in the order above.
  BlockVector times(const Operators& operators, const BlockVector& x) const;
};

/// Solves Newton systems by a Krylov method.
class NewtonSolver {
 public:
  virtual ~NewtonSolver() = default;

  void set_matrix(NewtonMatrix matrix);
  const NewtonMatrix& matrix() const { return matrix_; }

  /// From (r_s, r_a, r_u) to (dy, dp, du). A breakdown is a RunError.
  KrylovResult solve(BlockVector rhs, double reduction);

 protected:
  static constexpr int most_iterations = 400;

  NewtonSolver(const Operators& operators, const char* name)
      : operators_(operators), name_(name), is_irregular_(operators.pattern->is_irregular()) {}

  const Operators& operators() const { return operators_; }
  /// The diagonal blocks that are left when du is eliminated with lumped mass matrices.
  Coupling lumped_coupling() const;
  /// About H^-1 rhs on I.
  Vector solve_control(const Vector& rhs) const;

 private:
  virtual void prepare() = 0;
  virtual KrylovResult iterate(BlockVector rhs, KrylovControl control) = 0;

  const Operators& operators_;
  const char* name_;
  bool is_irregular_;
  NewtonMatrix matrix_;
  int first_cycle_ = 0;
};

/// FGMRES, preconditioned by `coupled` for (dy, dp) and then Chebyshev steps for du.
std::unique_ptr<NewtonSolver> make_gmres_solver(const Operators& operators,
                                                std::unique_ptr<CoupledPreconditioner> coupled);
/// The same, with the coupled cycle or with ML on two factors.
std::unique_ptr<NewtonSolver> make_gmres_solver(const Level& level, Multigrid multigrid);

/// MINRES with a block-diagonal preconditioner, whose Schur complement is matched by two factors.
std::unique_ptr<NewtonSolver> make_minres_solver(const Level& level, Multigrid multigrid);

/// The Newton step that moves the control by `change` outside I, and on I has the right-hand side
/// diag(H) change: the step for an equation u = prox(u - diag(H)^-1 gradient).
KrylovResult solve_natural_map_step(const Operators& operators, NewtonSolver& solver,
                                    Vector state_rhs, Vector adjoint_rhs, const Vector& change,
                                    double reduction);

/// x += step * direction
void advance(Iterate& x, double step, const BlockVector& direction);

}  // namespace spoc
